"""A running scan: a driver, its settings, and the reconstruction that they imply."""

import dataclasses
import math
import time

import numpy as np

import axicon
from axicon._image import spacing
from axicon._methods.aperture import choose_aperture
from axicon._methods.plane_wave import recognise_plane_waves
from axicon._motion.options import Motion
from axicon._region import depth_range
from axicon_client._frames import DECIBEL_STEP, compress
from axicon_client._messages import Axis, FrameHeader, Limits, Scanner, Settings, SettingsChange
from axicon_station._acquirer import Acquirer
from axicon_station._driver import Driver, Sweep
from axicon_station._mapping import LiveMapper, check_live, refitted
from axicon_station._pacer import Pacer

# A live image has about a screen's worth of rows, unless the wavelength asks for more or fewer.
_ROWS = 640
_MAX_SIDE = 2048

_UNITS = {
    "n_angles": (1.0, ""),
    "angle_span": (180 / math.pi, "°"),
    "depth": (1e3, " mm"),
    "sound_speed": (1.0, " m/s"),
}


class Scan:
    """Starts the default sweep, and turns the newest echoes into live frames.

    It reads the driver's attributes, and leaves all calls to the `acquirer`.
    """

    def __init__(self, driver: Driver, acquirer: Acquirer, motion: Motion) -> None:
        self._driver, self._acquirer = driver, acquirer
        self._sweep = driver.default_sweep
        self.setup = setup = acquirer.fire(self._sweep)
        shallowest, deepest = depth_range(setup, driver.n_samples)
        self._limits = Limits(
            n_angles=(1, driver.widest_sweep.n_angles),
            angle_span=(0, driver.widest_sweep.span),
            depth=(shallowest + (deepest - shallowest) / 10, deepest),
            sound_speed=(round(0.85 * setup.sound_speed, -1), round(1.15 * setup.sound_speed, -1)),
            ensemble=(1, driver.widest_sweep.ensemble),
        )
        self._revision = 0
        self._adopt(
            Settings(
                n_angles=self._sweep.n_angles,
                angle_span=self._sweep.span,
                depth=driver.default_depth or deepest,
                sound_speed=setup.sound_speed,
                method="fourier",
                f_number=choose_aperture(setup, None, "tukey").f_number,
                apodization="tukey",
                motion=motion,
            )
        )

    def describe(self, scanner_id: str) -> Scanner:
        """Return the scanner as viewers should see it."""
        waves = recognise_plane_waves(self._reconstructor.setup)
        return Scanner(
            id=scanner_id,
            name=self._driver.name,
            state="scanning",
            settings=self._settings,
            limits=self._limits,
            angles=tuple(wave.steering_angle for wave in waves),
            assumptions=self._driver.assumptions,
            revision=self._revision,
        )

    def alters_sweep(self, change: SettingsChange) -> bool:
        """Say whether a change would reach the scanner, and not the reconstruction alone."""
        return _sweep(change.applied_to(self._settings)) != self._sweep

    def change(self, change: SettingsChange) -> None:
        """Apply new settings, or raise `InputError` and carry on with the old."""
        old, new = self._settings, change.applied_to(self._settings)
        for name, (scale, unit) in _UNITS.items():
            value, (low, high) = getattr(new, name), getattr(self._limits, name)
            if not low * (1 - 1e-9) <= value <= high * (1 + 1e-9):
                raise axicon.InputError(
                    f"{name} would be {value * scale:g}{unit}, outside this scanner's "
                    f"{low * scale:.4g} to {high * scale:.4g}{unit}."
                    + (" Settings are in metres and radians." if scale != 1 else "")
                )
        try:
            self._adopt(new, refit=change.motion is None)
        except axicon.InputError:
            self._fire(old)
            raise

    def next_frame(self) -> tuple[FrameHeader, bytes]:
        """Wait for echoes, and return their image and maps."""
        echoes = self._acquirer.newest()
        begun = time.monotonic()
        if self._pacer:
            self._pacer.offer(echoes)
        middle = len(echoes.samples) // 2
        image = self._reconstructor(echoes.samples[middle : middle + 1])[0]
        processing = time.monotonic() - begun
        peak, pixels = compress(image)
        maps, fields = self._pacer.newest() if self._pacer else (None, b"")
        grid = self._reconstructor.grid
        x, z = (
            Axis(start=axis[0], step=spacing(axis, single=1e-4), count=axis.size)
            for axis in (grid.x, grid.z)
        )
        header = FrameHeader(
            number=echoes.number,
            revision=self._revision,
            x=x,
            z=z,
            peak=peak,
            step=DECIBEL_STEP,
            age=time.monotonic() - echoes.arrival,
            processing=processing,
            maps=maps,
        )
        return header, pixels + fields

    def _fire(self, settings: Settings) -> None:
        if (sweep := _sweep(settings)) != self._sweep:
            self._sweep = sweep
            self.setup = self._acquirer.fire(sweep)

    def _adopt(self, settings: Settings, *, refit: bool = False) -> None:
        check_live(settings.motion)
        if (ensemble := _sweep(settings).ensemble) > (longest := self._limits.ensemble[1]):
            raise axicon.InputError(
                f"The ensemble would be {ensemble} frames, and this scanner takes up to {longest}."
                if longest > 1
                else "This scanner takes no ensembles, so it cannot map motion live."
            )
        self._fire(settings)
        recipe = axicon.Recipe(
            method=settings.method,
            grid=self._region(settings),
            f_number=settings.f_number,
            apodization=settings.apodization,
            sound_speed=settings.sound_speed,
        )
        imaging, mapper = recipe.plan(self.setup, n_samples=self._driver.n_samples), None
        if (motion := settings.motion).mode != "bmode":
            mapper = LiveMapper(refitted(motion, imaging.grid) if refit else motion, imaging)
            mapper.rehearse(self._acquirer.newest())
            motion = mapper.motion
        self._reconstructor, self._pacer = imaging, Pacer(mapper) if mapper else None
        self._settings = settings.model_copy(update={"motion": motion})
        self.recipe = recipe.model_copy(update=dict(motion))
        self._revision += 1

    def _region(self, settings: Settings) -> axicon.Region:
        setup = dataclasses.replace(self.setup, sound_speed=settings.sound_speed)
        extent = axicon.Region(z_max=settings.depth).grid(setup, self._driver.n_samples)
        height, width = float(np.ptp(extent.z)), float(np.ptp(extent.x))
        dz = min(max(height / _ROWS, setup.wavelength / 8), setup.wavelength / 2)
        dx = min(2 * dz, setup.wavelength / 2)
        return axicon.Region(
            z_max=settings.depth, dx=max(dx, width / _MAX_SIDE), dz=max(dz, height / _MAX_SIDE)
        )


def _sweep(settings: Settings) -> Sweep:
    ensemble = settings.motion._with_defaults(wavelength=1.0).ensemble or 1
    return Sweep(settings.n_angles, settings.angle_span, ensemble)

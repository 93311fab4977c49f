"""A running scan: a driver, its settings, and the reconstruction that they imply."""

import dataclasses
import math
import time
from collections.abc import Container

import numpy as np

import axicon
from axicon._image import spacing
from axicon._methods.aperture import choose_aperture
from axicon._methods.choice import quickest_method
from axicon._methods.scheme import recognise
from axicon._region import depth_range
from axicon_client._frames import DECIBEL_STEP, compress
from axicon_client._messages import Axis, FrameHeader, Limits, Scanner, Settings, SettingsChange
from axicon_station._acquirer import Acquirer
from axicon_station._driver import Driver
from axicon_station._mapping import LiveMapper, check_live, refitted
from axicon_station._pacer import Pacer
from axicon_station._sweep import Sweep

# A live image has about a screen's worth of rows, unless the wavelength asks for more or fewer.
_ROWS = 640
_MAX_SIDE = 2048
_VOLUME = (256, 64)  # The most steps in depth, and to each side.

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

    def __init__(self, driver: Driver, acquirer: Acquirer, first: SettingsChange) -> None:
        self._driver, self._acquirer = driver, acquirer
        self._sweep = driver.default_sweep
        self.setup = setup = acquirer.fire(self._sweep)
        shallowest, deepest = depth_range(setup, driver.n_samples)
        widest = driver.widest_sweep
        self._limits = Limits(
            n_angles=(widest.n_angles if self._sweep.scheme == "recorded" else 1, widest.n_angles),
            angle_span=(0, widest.span),
            depth=(shallowest + (deepest - shallowest) / 10, deepest),
            sound_speed=(round(0.85 * setup.sound_speed, -1), round(1.15 * setup.sound_speed, -1)),
            ensemble=(1, widest.ensemble),
            schemes=driver.schemes,
            codings=driver.codings,
        )
        self._revision = 0
        defaults = Settings(
            n_angles=self._sweep.n_angles,
            angle_span=self._sweep.span,
            depth=driver.default_depth or deepest,
            sound_speed=setup.sound_speed,
            method=quickest_method(setup),
            f_number=choose_aperture(setup, None, "tukey").f_number,
            apodization="tukey",
            scheme=self._sweep.scheme,
            coding=self._sweep.coding,
        )
        self._check(first.applied_to(defaults), only=first.model_dump(exclude_none=True))
        self._adopt(first.applied_to(defaults), choose_method=first.method is None)

    def describe(self, scanner_id: str) -> Scanner:
        """Return the scanner as viewers should see it."""
        scheme = recognise(self._reconstructor.setup)
        return Scanner(
            id=scanner_id,
            name=self._driver.name,
            state="scanning",
            settings=self._settings,
            limits=self._limits,
            angles=tuple(scheme.steering_angles or ()),
            fired=scheme.describe(),
            assumptions=self._driver.assumptions,
            revision=self._revision,
        )

    def alters_sweep(self, change: SettingsChange) -> bool:
        """Say whether a change would reach the scanner, and not the reconstruction alone."""
        return _sweep(change.applied_to(self._settings)) != self._sweep

    def change(self, change: SettingsChange) -> None:
        """Apply new settings, or raise `InputError` and carry on with the old."""
        old, new = self._settings, change.applied_to(self._settings)
        self._check(new, only=_UNITS)
        try:
            self._adopt(
                new,
                refit=change.motion is None,
                choose_method=new.scheme != old.scheme and not change.method,
            )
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
        image = self._picture(echoes.samples[middle : middle + 1])
        processing = time.monotonic() - begun
        peak, pixels = compress(image)
        maps, fields = self._pacer.newest() if self._pacer else (None, b"")
        grid = self._reconstructor.grid
        z, *y, x = (
            Axis(start=axis[0], step=spacing(axis, single=1e-4), count=axis.size)
            for axis in grid._axes()
        )
        header = FrameHeader(
            number=echoes.number,
            revision=self._revision,
            x=x,
            y=y[0] if y else None,
            z=z,
            peak=peak,
            step=DECIBEL_STEP,
            age=time.monotonic() - echoes.arrival,
            processing=processing,
            maps=maps,
        )
        return header, pixels + fields

    def _check(self, settings: Settings, only: Container[str]) -> None:
        for name, (scale, unit) in _UNITS.items():
            value, (low, high) = getattr(settings, name), getattr(self._limits, name)
            if name in only and not low * (1 - 1e-9) <= value <= high * (1 + 1e-9):
                raise axicon.InputError(
                    f"{name} would be {value * scale:g}{unit}, outside this scanner's "
                    f"{low * scale:.4g} to {high * scale:.4g}{unit}."
                    + (" Settings are in metres and radians." if scale != 1 else "")
                )

    def _fire(self, settings: Settings) -> None:
        if (sweep := _sweep(settings)) != self._sweep:
            self._sweep = sweep
            self.setup = self._acquirer.fire(sweep)

    def _adopt(self, settings: Settings, *, refit: bool = False, choose_method: bool) -> None:
        for name, offered in (("scheme", self._limits.schemes), ("coding", self._limits.codings)):
            if (chosen := getattr(settings, name)) not in offered:
                raise axicon.InputError(
                    f"This scanner has no {name} {chosen!r}, only {', '.join(offered)}."
                )
        check_live(settings.motion)
        if self.setup.probe.n_y > 1 and settings.motion.mode != "bmode":
            raise axicon.InputError("A volume's motion is mapped from a recording, and not live.")
        if (ensemble := _sweep(settings).ensemble) > (longest := self._limits.ensemble[1]):
            raise axicon.InputError(
                f"The ensemble would be {ensemble} frames, and this scanner takes up to {longest}."
                if longest > 1
                else "This scanner takes no ensembles, so it cannot map motion live."
            )
        self._fire(settings)
        if choose_method:
            settings = settings.model_copy(update={"method": quickest_method(self.setup)})
        recipe = axicon.Recipe(
            **dict(settings.motion),
            **dict(settings.processing),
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
        # With maps, recursion and HYPR work on those, and the image is one frame's own.
        self._picture = (lambda s: imaging._alone(s, range(1))[0]) if mapper else imaging._follow
        self._settings = settings.model_copy(update={"motion": motion})
        self.recipe = recipe.model_copy(update=dict(motion))
        self._revision += 1

    def _region(self, settings: Settings) -> axicon.Region:
        setup = dataclasses.replace(self.setup, sound_speed=settings.sound_speed)
        extent = axicon.Region(z_max=settings.depth).grid(setup, self._driver.n_samples)
        height, width = float(np.ptp(extent.z)), float(np.ptp(extent.x))
        if extent.y is not None:
            dx, dy = (
                max(setup.wavelength / 2, float(np.ptp(a)) / _VOLUME[1])
                for a in (extent.x, extent.y)
            )
            return axicon.Region(
                z_min=settings.depth if settings.processing.c_mode else None,
                z_max=settings.depth,
                **{"dx": dx, "dy": dy, "dz": max(setup.wavelength / 3, height / _VOLUME[0])},
            )
        dz = min(max(height / _ROWS, setup.wavelength / 8), setup.wavelength / 2)
        dx = min(2 * dz, setup.wavelength / 2)
        return axicon.Region(
            z_max=settings.depth, dx=max(dx, width / _MAX_SIDE), dz=max(dz, height / _MAX_SIDE)
        )


def _sweep(settings: Settings) -> Sweep:
    ensemble = settings.motion._with_defaults(wavelength=1.0).ensemble or 1
    hypr, scheme = settings.processing.hypr, settings.scheme
    interleave = hypr.interleave if hypr and scheme == "focused" else 1
    return Sweep(
        settings.n_angles, settings.angle_span, ensemble, scheme, settings.coding, interleave
    )

"""Turning the newest echoes into live frames."""

import contextlib
import dataclasses
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import axicon
from axicon._checks.images import review_echoes, review_images
from axicon._clock import monotonic
from axicon._image import spacing
from axicon._stopping import Stopped, checkpoint, stopping_when
from axicon_client._frames import DECIBEL_STEP, compress
from axicon_client._messages import Axis, FrameHeader, MapsHeader, Settings
from axicon_station._ecg import for_viewers
from axicon_station._mapping import LiveMapper, check_live, refitted
from axicon_station._pacer import Pacer
from axicon_station._program import Program
from axicon_station._review import LiveReview
from axicon_station._shot import Ensemble, Shot

# A live image has about a screen's worth of rows, unless the wavelength asks for more or fewer.
_ROWS = 640
_MAX_SIDE = 2048
_VOLUME = (256, 64)  # The most steps in depth, and to each side.
# A frame that is this quick is finished, so that images go on while a slider is dragged.
_QUICK_FRAME = 0.3
_POLL = 0.05


class LiveView:
    """The image and the maps of one part of a program. With `refit`, the box follows the depth."""

    def __init__(self, program: Program, settings: Settings, revision: int, *, refit: bool) -> None:
        self._program, self._part, self._revision = program, settings.part, revision
        fired, self.motion = program._sections[self._part].setup, settings.motion
        check_live(self.motion)
        if fired.probe.n_y > 1 and self.motion.mode != "bmode":
            raise axicon.InputError("A volume's motion is mapped from a recording, and not live.")
        self.setup = dataclasses.replace(fired, sound_speed=settings.sound_speed)
        recipe = live_recipe(settings, self.setup, program.n_samples)
        self._imaging = recipe.plan(fired, n_samples=program.n_samples)
        self._review, self._pacer = LiveReview(self._check), None
        self._closed, self._mapped = False, threading.Event()
        if self.motion.mode != "bmode":
            grid = self._imaging.grid
            self._mapper = mapper = LiveMapper(
                refitted(self.motion, grid) if refit else self.motion, self._imaging
            )
            mapper.rehearse(self._noise())
            self.motion, self._pacer = mapper.motion, Pacer(self._map)

    def warm_up(self) -> None:
        """Compile the kernels, so that the first echoes do not wait for that."""
        self._imaging._alone(self._noise().samples, range(1))

    def close(self) -> None:
        """Stop the maps and the checks that are under way, which would slow the next view."""
        self._closed = True

    def frame_unless(
        self, shot: Shot, interrupted: Callable[[], object]
    ) -> tuple[FrameHeader, bytes] | None:
        """Return `frame`, or None if it is slow and something more urgent has come up."""
        due = monotonic() + _QUICK_FRAME
        try:
            with stopping_when(lambda: monotonic() > due and interrupted()):
                return self.frame(shot)
        except Stopped:
            return None

    def frame(self, shot: Shot) -> tuple[FrameHeader, bytes]:
        """Return a pass's image and maps."""
        echoes, begun = shot.part(self._part), monotonic()
        if self._pacer:
            self._pacer.offer(echoes)
        middle = len(echoes.samples) // 2
        image = self._picture(echoes.samples[middle : middle + 1])
        processing = monotonic() - begun
        peak, pixels = compress(image)
        maps, fields = self._newest_maps()
        z, *y, x = (
            Axis(start=axis[0], step=spacing(axis, single=1e-4), count=axis.size)
            for axis in self._imaging.grid._axes()
        )
        header = FrameHeader(
            number=echoes.number,
            revision=self._revision,
            x=x,
            y=y[0] if y else None,
            z=z,
            peak=peak,
            step=DECIBEL_STEP,
            age=monotonic() - echoes.arrival,
            processing=processing,
            maps=maps,
            time=echoes.times[middle],
            ecg=for_viewers(shot.ecg),
            warnings=self._review.warnings,
        )
        self._review.offer(echoes)
        return header, pixels + fields

    def _newest_maps(self) -> tuple[MapsHeader | None, bytes]:
        if not self._pacer:
            return None, b""
        while not self._mapped.wait(_POLL):  # The first frame waits for the first map.
            checkpoint()
        return self._pacer.newest()

    def _map(self, echoes: Ensemble) -> tuple[MapsHeader | None, bytes]:
        try:
            with stopping_when(lambda: self._closed):
                return self._mapper(echoes)
        except Stopped:
            return None, b""
        finally:
            self._mapped.set()

    def _check(self, echoes: Ensemble) -> tuple[str, ...]:
        review = review_echoes if self._pacer else review_images
        with contextlib.suppress(Stopped), stopping_when(lambda: self._closed):
            return review(self._imaging, echoes.samples, range(len(echoes.samples)))
        return ()

    def _picture(self, samples: NDArray[Any]) -> NDArray[np.complex64]:
        if self._pacer:  # Recursion and HYPR then work on the maps, and the image is one frame's.
            return np.asarray(self._imaging._alone(samples, range(1))[0])
        return self._imaging._follow(samples)

    def _noise(self) -> Ensemble:
        program = self._program
        section = program._sections[self._part]
        shape = (len(section.offsets), len(section.setup.transmits), *program.shape[1:])
        samples = np.random.default_rng(0).integers(-99, 99, shape, np.int8).astype(program.dtype)
        # A driver with no pulse interval times its frames only as it takes them.
        times = section.offsets if section.offsets.any() else 1e-4 * np.arange(len(samples))
        return Ensemble(samples, 0, 0.0, np.asarray(times, np.float64))


def live_recipe(settings: Settings, setup: axicon.Setup, n_samples: int) -> axicon.Recipe:
    """Return the recipe of a live view. `setup` has the sound speed of `settings`."""
    return axicon.Recipe(
        **dict(settings.motion),
        **dict(settings.processing),
        method=settings.method,
        grid=_region(settings, setup, n_samples),
        f_number=settings.f_number,
        apodization=settings.apodization,
        sound_speed=settings.sound_speed,
    )


def _region(settings: Settings, setup: axicon.Setup, n_samples: int) -> axicon.Region:
    extent = axicon.Region(z_max=settings.depth).grid(setup, n_samples)
    height, width = float(np.ptp(extent.z)), float(np.ptp(extent.x))
    if extent.y is not None:
        dx, dy = (
            max(setup.wavelength / 2, float(np.ptp(a)) / _VOLUME[1]) for a in (extent.x, extent.y)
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

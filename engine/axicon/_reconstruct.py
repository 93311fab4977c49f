"""From channel data to images."""

import copy
import dataclasses
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import (
    MIN_SAMPLES,
    Acquisition,
    Samples,
    Setup,
    check_acquisition,
    check_samples,
)
from axicon._checks.images import review_images
from axicon._checks.reading import unsuited_processing
from axicon._errors import InputError
from axicon._image import Grid, Image
from axicon._methods.aperture import Apodization, choose_aperture
from axicon._methods.band import choose_band
from axicon._methods.choice import Method, choose_algorithm, complete
from axicon._methods.imager import Imager, require_image_memory
from axicon._methods.problem import Problem
from axicon._methods.scheme import recognise
from axicon._methods.threads import available_cores
from axicon._motion.timing import frame_clock, image_times
from axicon._origin import origin_of
from axicon._processing import Processing
from axicon._quantities import count
from axicon._region import Region
from axicon._series.composites import Composites
from axicon._series.recursion import Recursion
from axicon._text.choices import choice


class Reconstructor:
    """A reconstruction that is planned once and applied to any number of frames.

    Parameters
    ----------
    setup
        How the echoes are taken.
    grid
        Where the image's points lie. The default covers all that the transmits illuminate.
    n_samples
        Samples in each channel's record.
    method
        "fourier" takes the fastest path for the scheme that it recognises, and "general" for any
        other. "general" is Peng's method for any known field, "das" is delay-and-sum, and "two_way"
        focuses array beams on transmit and receive alike. All give the same scale and phase.
    f_number
        Depth over receive aperture; 0 is the full aperture. The default is 1.5 for a linear array
        and 0 for a phased one, and is small enough to hear the sides of a sector.
    apodization
        The window over the receive angle: "tukey" (outer quarter tapered), "hann" or "none".
    band
        The lowest and highest frequency to keep, in Hz. The default is half to one and a half
        times the centre frequency.
    sound_speed
        The medium's, in place of the set-up's. The delays stay as they were fired, so the steering
        angles change with it.
    threads
        The default is one for each core. Calls from several threads take turns.
    options
        `compounding`, `persistence`, `mask`, `harmonic`, `band_window`, `transmit_window`, `hypr`,
        `geometry`, `separation`, `c_mode` and `memory_budget`, as in a `Recipe`.

    Attributes
    ----------
    algorithm
        What does the work: "k-space", "polar", "das", "general" or "two_way", and in volumes
        "slabs", "pyramid", "cylinder" or "c-mode".
    images_per_frame
        1, or more for recursive and interleaved images.
    """

    def __init__(
        self,
        setup: Setup,
        grid: Grid | None = None,
        *,
        n_samples: int,
        method: Method = "fourier",
        f_number: float | None = None,
        apodization: Apodization = "tukey",
        band: tuple[float, float] | None = None,
        threads: int | None = None,
        sound_speed: float | None = None,
        **options: Any,
    ) -> None:
        if not isinstance(setup, Setup):
            raise InputError(f"setup must be an axicon.Setup, not {type(setup).__name__}.")
        if sound_speed is not None:
            setup = dataclasses.replace(setup, sound_speed=sound_speed)
        method = choice("method", method, Method)
        apodization = choice("apodization", apodization, Apodization)
        self.setup = setup
        self.n_samples = count("n_samples", n_samples, minimum=MIN_SAMPLES)
        scheme = recognise(setup)
        self.algorithm = choose_algorithm(setup, scheme, method, asked := Processing(**options))
        self._options = chosen = complete(asked, setup, scheme, self.algorithm)
        scheme = scheme.as_fired(setup) if self.algorithm == "general" else scheme
        self._looks = scheme.looks
        if grid is None:
            grid = Region()._suiting(setup, self.n_samples, chosen).grid(setup, self.n_samples)
        problem = Problem(
            setup,
            scheme.weighted(chosen.transmit_window, chosen.harmonic or "off").waves,
            self.n_samples,
            _check_grid(grid, setup),
            choose_band(setup, band, chosen),
            choose_aperture(setup, f_number, apodization),
            chosen,
        )
        self.f_number, self._band_is_given = problem.aperture.f_number, band is not None
        self.images_per_frame = chosen._images_per_frame(len(setup.transmits))
        self._threads = available_cores() if threads is None else count("threads", threads)
        self._plan(problem)

    def _plan(self, problem: Problem) -> None:
        self._problem, self.grid, options = problem, problem.grid, self._options
        incoherent = options.compounding == "incoherent"
        self._imager = imager = Imager(
            self.algorithm, problem, self._looks, self._threads, incoherent=incoherent
        )
        self.algorithm = imager.algorithm
        self._series: Recursion | Composites | None = None
        if options.persistence:
            self._series = Recursion(imager, options.persistence)
        elif options.hypr:
            self._series = Composites(imager, options.hypr)

    def _onto(self, grid: Grid, **changes: Any) -> Self:
        """Return a reconstructor with another grid, and any other `changes` to its problem."""
        other = copy.copy(self)
        other._plan(dataclasses.replace(self._problem, grid=grid, **changes))
        return other

    def _alone(self, samples: Samples, frames: Sequence[int]) -> NDArray[np.complex64]:
        """Return what each of these frames gives by itself, before recursion or HYPR joins them."""
        if isinstance(self._series, Recursion):
            return self._series.sweeps(samples, frames)
        return self._imager.frames(samples, frames)

    def _follow(self, samples: Samples) -> NDArray[np.complex64]:
        """Take a live scan's next frame, and return the image that ends it."""
        self._check(samples)
        return self._series.follow(samples) if self._series else self(samples)[0]

    def __call__(self, samples: Samples, *, frames: slice = slice(None)) -> NDArray[np.complex64]:
        """Return images (frame, z, x), or volumes, of `samples` (frame, transmit, element, sample).

        `frames` picks some of the images. A frame is read only when its turn comes.
        """
        self._check(samples)
        n_images = samples.shape[0] * self.images_per_frame
        if not (chosen := range(n_images)[frames]):
            raise InputError(f"{frames} picks none of the {n_images} frames.")
        return (self._series or self._imager.frames)(samples, chosen)

    def _image(self, acquisition: Acquisition, frames: slice = slice(None)) -> Image:
        """Return the images with their times."""
        data, count = self(acquisition.samples, frames=frames), acquisition.samples.shape[0]
        times = frame_clock(self.setup, acquisition.frame_times, range(count))
        if times is not None:
            times = image_times(self.setup, times, self.images_per_frame)[frames]
        chosen, each = range(count * self.images_per_frame)[frames], self.images_per_frame
        first, last = sorted((chosen[0] // each, chosen[-1] // each))
        warnings = review_images(self, acquisition.samples, range(first, last + 1))
        warnings += unsuited_processing(acquisition.processing, self._options)
        return Image(data, self.grid, frame_times=times, warnings=warnings)

    def _check(self, samples: Samples) -> None:
        check_samples(self.setup, samples)
        if samples.shape[3] != self.n_samples:
            raise InputError(
                f"The samples' shape is {tuple(samples.shape)}, but this reconstructor was "
                f"planned for n_samples={self.n_samples}."
            )


def reconstruct(
    acquisition: Acquisition,
    grid: Grid | None = None,
    *,
    method: Method = "fourier",
    f_number: float | None = None,
    apodization: Apodization = "tukey",
    band: tuple[float, float] | None = None,
    threads: int | None = None,
    sound_speed: float | None = None,
    **options: Any,
) -> Image:
    """Return one compounded image for each frame. `Reconstructor` describes the options."""
    check_acquisition(acquisition, "reconstruct")
    options |= {k: v for k, v in acquisition.processing.items() if options.get(k) is None}
    if grid is not None and _check_grid(grid, acquisition.setup).y is None:
        require_image_memory(acquisition.samples.shape[0], grid)
    reconstructor = Reconstructor(
        acquisition.setup,
        grid,
        n_samples=acquisition.samples.shape[3],
        method=method,
        f_number=f_number,
        apodization=apodization,
        band=band,
        threads=threads,
        sound_speed=sound_speed,
        **options,
    )
    recipe = options | {"method": method, "f_number": f_number, "apodization": apodization}
    recipe |= {"band": band, "sound_speed": sound_speed and reconstructor.setup.sound_speed}
    recipe |= {"grid": Region()} if grid is None else {}
    return origin_of(acquisition, recipe).attached_to(reconstructor._image(acquisition))


def _check_grid(grid: Grid, setup: Setup) -> Grid:
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be an axicon.Grid, not {type(grid).__name__}.")
    if grid.y is None and setup.probe.n_y > 1:
        raise InputError(
            f"A {setup.probe.kind} array images a volume, so the grid needs a y axis. For one "
            "plane, give it y=[0]."
        )
    if grid.y is not None and setup.probe.n_y == 1:
        raise InputError("A row of elements images a plane, so the grid must have no y axis.")
    if grid.z[0] <= -(setup.probe.radius or 0) and grid.z[0] < 0:
        raise InputError(f"The grid starts behind the array, at z = {grid.z[0]:g} m.")
    return grid

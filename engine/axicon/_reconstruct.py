"""From channel data to images."""

import copy
import dataclasses
import math
from collections.abc import Callable
from typing import Any, Literal, Self, get_args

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
from axicon._errors import InputError
from axicon._image import Grid, Image
from axicon._memory import require_memory
from axicon._methods.aperture import Apodization, choose_aperture
from axicon._methods.band import choose_band
from axicon._methods.plane_wave import recognise_plane_waves
from axicon._methods.problem import NonFiniteEchoesError, Problem, Worker
from axicon._methods.threads import Crew, available_cores
from axicon._quantities import count
from axicon._region import Region

Method = Literal["fourier", "das"]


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
        "fourier" for Lu's method, or "das" for delay-and-sum. Both give the same scale and phase.
    f_number
        Depth over receive aperture; 0 is the full aperture. The default is 0 for a phased array
        (pitch up to 0.6 wavelengths) and 1.5 otherwise.
    apodization
        The window over the receive angle: "tukey" (outer quarter tapered), "hann" or "none".
    band
        The lowest and highest frequency to keep, in Hz. The default is half to one and a half
        times the centre frequency.
    threads
        The default is one for each core. Calls from several threads take turns.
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
    ) -> None:
        if not isinstance(setup, Setup):
            raise InputError(f"setup must be an axicon.Setup, not {type(setup).__name__}.")
        self.setup = setup
        self.n_samples = count("n_samples", n_samples, minimum=MIN_SAMPLES)
        self.grid = Region().grid(setup, self.n_samples) if grid is None else _check_grid(grid)
        problem = Problem(
            setup,
            recognise_plane_waves(setup),
            self.n_samples,
            self.grid,
            choose_band(setup, band),
            choose_aperture(setup, f_number, apodization),
        )
        self.f_number = problem.aperture.f_number
        self._threads = available_cores() if threads is None else count("threads", threads)
        self._method = method
        self._plan(problem)

    def _plan(self, problem: Problem) -> None:
        _require_image_memory(1, problem.grid)
        self._problem, self.grid = problem, problem.grid
        self._crew = Crew(_workers_for(self._method)(problem, self._threads))

    def _onto(self, grid: Grid) -> Self:
        """Return a reconstructor with the same options and another grid."""
        other = copy.copy(self)
        other._plan(dataclasses.replace(self._problem, grid=grid))
        return other

    def __call__(self, samples: Samples, *, frames: slice = slice(None)) -> NDArray[np.complex64]:
        """Return images (frame, z, x) of `samples` (frame, transmit, element, sample).

        `frames` picks some of them. Each is read only when its turn comes.
        """
        check_samples(self.setup, samples)
        if samples.shape[3] != self.n_samples:
            raise InputError(
                f"The samples' shape is {tuple(samples.shape)}, but this reconstructor was "
                f"planned for n_samples={self.n_samples}."
            )
        chosen = range(samples.shape[0])[frames]
        n_frames, n_transmits = len(chosen), samples.shape[1]
        if not chosen:
            raise InputError(f"{frames} picks none of the {samples.shape[0]} frames.")
        _require_image_memory(n_frames, self.grid)
        # With fewer frames than threads, the threads share each frame's transmits.
        n_parts = min(max(len(self._crew.tools) // n_frames, 1), n_transmits)
        parts = [np.empty((n_frames, *self.grid.shape), np.complex64) for _ in range(n_parts)]

        def perform(worker: Worker, task: int) -> None:
            frame, part = divmod(task, n_parts)
            transmits = range(part * n_transmits // n_parts, (part + 1) * n_transmits // n_parts)
            echoes = _read_frame(samples, chosen[frame])
            try:
                worker.run(echoes, transmits, parts[part][frame])
            except NonFiniteEchoesError:
                name = f"Frame {chosen[frame]}" if samples.shape[0] > 1 else "The frame"
                raise _non_finite_error(echoes, name) from None

        self._crew.share(n_frames * n_parts, perform)
        for part in parts[1:]:
            parts[0] += part
        return parts[0]


def reconstruct(
    acquisition: Acquisition,
    grid: Grid | None = None,
    *,
    method: Method = "fourier",
    f_number: float | None = None,
    apodization: Apodization = "tukey",
    band: tuple[float, float] | None = None,
    threads: int | None = None,
) -> Image:
    """Return one compounded image for each frame. `Reconstructor` describes the options."""
    check_acquisition(acquisition, "reconstruct")
    if grid is not None:
        _require_image_memory(acquisition.samples.shape[0], _check_grid(grid))
    reconstructor = Reconstructor(
        acquisition.setup,
        grid,
        n_samples=acquisition.samples.shape[3],
        method=method,
        f_number=f_number,
        apodization=apodization,
        band=band,
        threads=threads,
    )
    return Image(reconstructor(acquisition.samples), reconstructor.grid)


def _workers_for(method: Method) -> Callable[[Problem, int], list[Worker]]:
    # Numba takes a second to import, and reading a file or watching a scan does not need it.
    if method == "fourier":
        from axicon._methods.fourier.worker import fourier_workers

        return fourier_workers
    if method == "das":
        from axicon._methods.delay_and_sum import delay_and_sum_workers

        return delay_and_sum_workers
    raise InputError(f"method must be one of {', '.join(get_args(Method))}, not {method!r}.")


def _check_grid(grid: Grid) -> Grid:
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be an axicon.Grid, not {type(grid).__name__}.")
    if grid.y is not None:
        raise InputError("A row of elements images a plane, so the grid must have no y axis.")
    if grid.z[0] < 0:
        raise InputError(f"The grid starts behind the array, at z = {grid.z[0]:g} m.")
    return grid


def _require_image_memory(n_frames: int, grid: Grid) -> None:
    require_memory(
        8 * n_frames * math.prod(grid.shape),
        f"An image of {n_frames:,} × {grid}",
        "Use a smaller or coarser grid, or fewer frames at a time.",
    )


def _read_frame(samples: Samples, frame: int) -> NDArray[Any]:
    """Return one frame in one of the few forms that the kernels are compiled for."""
    echoes: NDArray[Any] = np.asarray(samples[frame : frame + 1])[0]
    if echoes.dtype.kind == "c":
        wanted: type[np.generic] = np.complex64
    else:
        wanted = np.int16 if np.can_cast(echoes.dtype, np.int16) else np.float32
    if echoes.dtype != wanted or not echoes.flags.c_contiguous or not echoes.flags.aligned:
        with np.errstate(over="ignore"):
            echoes = echoes.astype(wanted, order="C")
    echoes.flags.writeable = False
    return echoes


def _non_finite_error(echoes: NDArray[Any], frame: str) -> InputError:
    bad = ~np.isfinite(echoes)
    if not bad.any():
        return InputError(f"{frame} has samples too large for float32. Scale them down.")
    transmit, element, sample = np.unravel_index(bad.argmax(), bad.shape)
    return InputError(
        f"{frame} has {bad.sum():,} NaN or infinite samples, the first at transmit "
        f"{transmit}, element {element}, sample {sample}. Set a dead channel to zero."
    )

"""Sharing images, and the waves of one image, among a method's workers."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Samples
from axicon._arrays import Complex
from axicon._errors import InputError
from axicon._image import Grid
from axicon._memory import require_memory
from axicon._methods.choice import Algorithm, check_budget, plan_workers
from axicon._methods.problem import NonFiniteEchoesError, Problem, Worker
from axicon._methods.threads import Crew

Looks = Sequence[Sequence[int]]


class Imager:
    """A planned method. `looks` groups the waves that always add with their phase."""

    def __init__(
        self,
        algorithm: Algorithm,
        problem: Problem,
        looks: Looks,
        threads: int,
        *,
        incoherent: bool,
    ) -> None:
        check_budget(algorithm, problem, threads)
        require_image_memory(1, problem.grid)
        self.problem, self.looks, self._incoherent = problem, looks, incoherent
        self.algorithm, workers = plan_workers(algorithm, problem, threads)
        self._crew = Crew(workers)

    def frames(self, samples: Samples, frames: Sequence[int]) -> Complex:
        """Return the image of each of these frames."""
        return self(samples, frames, lambda n: (read_frame(samples, frames[n]), self.looks))

    def looks_of(self, transmits: Sequence[int]) -> Looks:
        """Return the waves that these transmits have a part in."""
        waves = self.problem.waves
        looks = (
            [n for n in look if any(t in transmits for t, _ in waves[n].mix)] for look in self.looks
        )
        return [look for look in looks if look]

    def __call__(
        self,
        samples: Samples,
        frames: Sequence[int],
        fetch: Callable[[int], tuple[NDArray[Any], Looks]],
    ) -> Complex:
        """Return one image for each of `frames`, from the echoes and waves that `fetch` gives."""
        shape = len(frames), *self.problem.grid.shape
        require_image_memory(len(frames), self.problem.grid)
        # With fewer images than threads, the threads share each image's waves.
        n_parts = min(max(len(self._crew.tools) // len(frames), 1), len(self.looks))
        parts = [np.empty(shape, np.complex64) for _ in range(n_parts)]

        def perform(worker: Worker, task: int) -> None:
            index, part = divmod(task, n_parts)
            echoes, looks = fetch(index)
            looks = looks[part * len(looks) // n_parts : (part + 1) * len(looks) // n_parts]
            try:
                self._compound(worker, echoes, looks, parts[part][index])
            except NonFiniteEchoesError:
                name = f"Frame {frames[index]}" if samples.shape[0] > 1 else "The frame"
                raise _non_finite_error(echoes, name) from None

        self._crew.share(len(frames) * n_parts, perform)
        for part in parts[1:]:
            parts[0] += part
        return parts[0]

    def _compound(self, worker: Worker, echoes: NDArray[Any], looks: Looks, image: Complex) -> None:
        if looks and not self._incoherent:
            return worker.run(echoes, [wave for look in looks for wave in look], image)
        image.fill(0)
        for look in looks:
            worker.run(echoes, look, single := np.empty_like(image))
            image.real += np.abs(single)
        return None


def require_image_memory(n_frames: int, grid: Grid) -> None:
    require_memory(
        8 * n_frames * math.prod(grid.shape),
        f"An image of {n_frames:,} × {grid}",
        "Use a smaller or coarser grid, or fewer frames at a time.",
    )


def read_frame(samples: Samples, frame: int) -> NDArray[Any]:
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

"""The checks on echoes and on their images."""

import threading
import weakref
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Samples
from axicon._checks.clipping import clipped_channels
from axicon._checks.coverage import grid_beyond_the_record
from axicon._checks.dead_channels import DeadChannels
from axicon._checks.records import sampled_frames, samples_on_the_grid
from axicon._methods.problem import Problem

if TYPE_CHECKING:
    from axicon._reconstruct import Reconstructor


class _Checks:
    """What the checks work out from a plan alone. Nothing in it changes, so threads share it."""

    def __init__(self, problem: Problem) -> None:
        probe = problem.setup.probe
        self._rows = probe.active if probe.circular else slice(None)
        self._spans = samples_on_the_grid(problem)
        self._dead_channels = DeadChannels(problem.setup, problem.n_samples)
        self._coverage = grid_beyond_the_record(problem)

    def of_echoes(self, frames: dict[int, NDArray[Any]]) -> list[str | None]:
        clipped = clipped_channels(frames, self._spans, self._rows)
        return [clipped, self._dead_channels(frames), self._coverage]


_planned: "weakref.WeakKeyDictionary[Reconstructor, _Checks]" = weakref.WeakKeyDictionary()
_planning = threading.Lock()


def review_images(imaging: "Reconstructor", samples: Samples, frames: range) -> tuple[str, ...]:
    """Return the warnings for the images of these frames of `samples`."""
    return review_echoes(imaging, samples, frames)


def review_echoes(imaging: "Reconstructor", samples: Samples, frames: range) -> tuple[str, ...]:
    """Return the warnings that hold for maps of motion as they do for images."""
    # Channels that no image uses may hold anything, NaN included.
    with np.errstate(all="ignore"):
        return tuple(filter(None, _checks_for(imaging).of_echoes(sampled_frames(samples, frames))))


def _checks_for(imaging: "Reconstructor") -> _Checks:
    with _planning:
        if imaging not in _planned:
            _planned[imaging] = _Checks(imaging._problem)
        return _planned[imaging]

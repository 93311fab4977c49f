"""The checks on echoes and on their images."""

import functools
import threading
import weakref
from typing import TYPE_CHECKING

import numpy as np

from axicon._acquisition import Acquisition, Samples
from axicon._checks.clipping import clipped_channels
from axicon._checks.coverage import grid_beyond_the_record
from axicon._checks.dead_channels import DeadChannels
from axicon._checks.gaps import gap_between_waves
from axicon._checks.grating_lobes import GratingLobes
from axicon._checks.misreadings import MISFIT
from axicon._checks.reading import unknown_timing, unsuited_processing
from axicon._checks.records import sampled_frames, samples_on_the_grid
from axicon._methods.imager import Looks
from axicon._methods.problem import Problem

if TYPE_CHECKING:
    from axicon._reconstruct import Reconstructor


_FRAMES_FOR_IMAGES = 5
_FRAMES_FOR_MAPS = 2


class _Checks:
    """What the checks work out from a plan alone. Nothing in it changes, so threads share it."""

    def __init__(self, problem: Problem, looks: Looks) -> None:
        probe, waves, options = problem.setup.probe, problem.waves, problem.options
        self._problem = problem
        self._rows = probe.active if probe.circular else slice(None)
        spans = {
            waves[n].mix[0][0]: samples_on_the_grid(problem, n)
            for n in sorted({0, len(waves) // 2, len(waves) - 1})
        }
        self._spans = {n: span for n, span in spans.items() if span.start < span.stop}
        self._dead_channels = DeadChannels(problem.setup, problem.n_samples)
        self._coverage = grid_beyond_the_record(problem)
        self._is_pulse_echo = options.geometry == "pulse_echo" and not options.c_mode
        self.waves = None
        if self._is_pulse_echo:
            from axicon._checks.description import EchoesAndDescription  # Loads Numba.

            self.waves = EchoesAndDescription(problem, looks)

    @functools.cached_property
    def _grating_lobes(self) -> GratingLobes:
        return GratingLobes(self._problem, self._spans)

    @functools.cached_property
    def _gap(self) -> str | None:
        return gap_between_waves(self._problem)

    def __call__(self, samples: Samples, frames: range, *, for_maps: bool) -> tuple[str, ...]:
        read = sampled_frames(samples, frames, _FRAMES_FOR_MAPS if for_maps else _FRAMES_FOR_IMAGES)
        found = [
            clipped_channels(read, self._spans, self._rows),
            self._dead_channels(read),
            self._coverage,
        ]
        echoes = list(read.values())
        if self.waves:
            found += self.waves(echoes, for_maps=for_maps, thorough=not for_maps)
        if self._is_pulse_echo and self._spans and not for_maps:
            found += self._grating_lobes(echoes[0]), self._gap
        return tuple(filter(None, found))


_planned: "weakref.WeakKeyDictionary[Reconstructor, _Checks]" = weakref.WeakKeyDictionary()
_planning = threading.Lock()


def review_images(imaging: "Reconstructor", samples: Samples, frames: range) -> tuple[str, ...]:
    """Return the warnings for the images of these frames of `samples`."""
    # Channels that no image uses may hold anything, NaN included.
    with np.errstate(all="ignore"):
        return _checks_for(imaging)(samples, frames, for_maps=False)


def review_echoes(imaging: "Reconstructor", samples: Samples, frames: range) -> tuple[str, ...]:
    """Return the warnings that hold for maps of motion as they do for images."""
    with np.errstate(all="ignore"):
        return _checks_for(imaging)(samples, frames, for_maps=True)


def review_file(
    imaging: "Reconstructor", acquisition: Acquisition, *, is_retimed: bool, is_timed: bool
) -> tuple[str, ...]:
    """Return the warnings that maps of a whole recording get once, on how its file was read.

    They are `is_timed` if their mode needs the time between frames, and `is_retimed` by a recipe.
    """
    samples, warnings = acquisition.samples, list[str]()
    if (check := _checks_for(imaging).waves) and check.has_other_readings:
        frames = sampled_frames(samples, range(samples.shape[0]), _FRAMES_FOR_MAPS)
        with np.errstate(all="ignore"):
            found = check(list(frames.values()), for_maps=True, thorough=True)
        warnings += (text for text in found if text.startswith(MISFIT))
    if is_timed:
        warnings += unknown_timing(acquisition, is_retimed=is_retimed)
    return (*warnings, *unsuited_processing(acquisition.processing, imaging._options))


def _checks_for(imaging: "Reconstructor") -> _Checks:
    with _planning:
        if imaging not in _planned:
            _planned[imaging] = _Checks(imaging._problem, imaging._looks)
        return _planned[imaging]

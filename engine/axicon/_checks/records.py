"""Which frames, transmits and samples the checks on channels look at."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Samples, Setup
from axicon._methods.problem import Problem
from axicon._methods.waves import ArrayBeam, Front

# How long the receivers ring after the last element has fired. Real records show up to 10.
_BANG_PERIODS = 12
_FEWEST_FOR_A_SECOND_READ = 8


def sampled_frames(samples: Samples, frames: range) -> dict[int, NDArray[Any]]:
    """Return the first and the last frame by number, each (transmit, element, sample).

    Of a few frames that are not in memory it reads one, since reading may be most of their cost.
    """
    cheap = isinstance(samples, np.ndarray) or len(frames) >= _FEWEST_FOR_A_SECOND_READ
    numbers = {frames[0], frames[-1]} if cheap else {frames[0]}
    return {n: np.asarray(samples[n : n + 1])[0] for n in sorted(numbers)}


def after_the_bang(setup: Setup, transmit: int) -> int:
    """Return the first sample that the transmit's own pulse has left."""
    fired = setup.transmits[transmit]
    end = fired.delays[fired.weights != 0].max() + (fired.code.duration if fired.code else 0)
    end += _BANG_PERIODS / setup.probe.center_frequency
    return max(math.ceil((end - setup.start_time) * setup.sampling_frequency), 0)


def samples_on_the_grid(problem: Problem) -> dict[int, slice]:
    """Return, for the first, middle and last transmits, the echoes that reach the grid."""
    setup, waves, spans = problem.setup, problem.waves, {}
    # The methods take in what the band's filter rings with, and that is too faint to matter here.
    ringing = int(problem.band.ring_time * setup.sampling_frequency)
    for index in sorted({0, len(waves) // 2, len(waves) - 1}):
        wave = waves[index]
        window = dataclasses.replace(problem, waves=(wave,)).time_window(
            problem.aperture.half_angle, any_field=not isinstance(wave, Front | ArrayBeam)
        )
        transmit = wave.mix[0][0]
        first = max(window.low + ringing, after_the_bang(setup, transmit))
        if first < (stop := min(window.high - ringing, problem.n_samples)):
            spans[transmit] = slice(first, stop)
    return spans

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
_FRAMES_FOR_EACH_READ = 8


def sampled_frames(samples: Samples, frames: range, most: int) -> dict[int, NDArray[Any]]:
    """Return up to `most` frames from the first to the last, by their numbers.

    Of a few frames that are not in memory it reads one, since reading may be most of their cost.
    """
    cheap = isinstance(samples, np.ndarray) or len(frames) >= _FRAMES_FOR_EACH_READ
    count = min(max(len(frames) // _FRAMES_FOR_EACH_READ, 2), most) if cheap else 1
    numbers = {frames[n * (len(frames) - 1) // max(count - 1, 1)] for n in range(count)}
    return {n: np.asarray(samples[n : n + 1])[0] for n in sorted(numbers)}


def after_the_bang(setup: Setup, transmit: int) -> int:
    """Return the first sample that the transmit's own pulse has left."""
    fired = setup.transmits[transmit]
    end = fired.delays[fired.weights != 0].max() + (fired.code.duration if fired.code else 0)
    end += _BANG_PERIODS / setup.probe.center_frequency
    return max(math.ceil((end - setup.start_time) * setup.sampling_frequency), 0)


def samples_on_the_grid(problem: Problem, wave: int) -> slice:
    """Return the part of a wave's record that holds the grid's echoes. It may be empty."""
    setup, own = problem.setup, problem.waves[wave]
    window = dataclasses.replace(problem, waves=(own,)).time_window(
        problem.aperture.half_angle, any_field=not isinstance(own, Front | ArrayBeam)
    )
    # The methods take in what the band's filter rings with, and that is too faint to matter here.
    ringing = int(problem.band.ring_time * setup.sampling_frequency)
    first = max(window.low + ringing, after_the_bang(setup, own.mix[0][0]))
    return slice(first, max(min(window.high - ringing, problem.n_samples), first))


def spread_channels(among: NDArray[np.bool_], count: int = 8) -> NDArray[np.intp]:
    """Return up to `count` of the elements that are true, evenly spread."""
    rows = np.flatnonzero(among)
    count = min(count, rows.size)
    return rows[(2 * np.arange(count) + 1) * rows.size // max(2 * count, 1)]

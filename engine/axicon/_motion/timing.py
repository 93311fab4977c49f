"""When frames were taken, and which of them follow one another without a pause."""

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Setup
from axicon._errors import MissingParameterError
from axicon._motion.options import Motion

Times = NDArray[np.float64]

# An interval this far from the ensemble's usual one is a pause, and not jitter.
_TOLERANCE = 0.25


def frame_clock(setup: Setup, frame_times: Times | None, frames: range) -> Times | None:
    """Return when these frames began, if anything says."""
    if frame_times is not None:
        return frame_times[frames.start : frames.stop]
    if setup.pulse_interval is None:
        return None
    return setup.pulse_interval * len(setup.transmits) * np.array(frames, np.float64)


def image_times(setup: Setup, times: Times, each: int) -> Times:
    """Return when each image began, where a frame makes several.

    With no pulse interval, a frame's transmits are taken to fill the time to the next.
    """
    gap = np.diff(times).min(initial=1.0)
    length = min(gap, (setup.pulse_interval or gap) * len(setup.transmits))
    return np.ravel(times[:, None] + length * np.arange(each) / each)


def require_timing(motion: Motion, *, timed: bool) -> None:
    """Refuse a mode that needs the time between frames, if that is unknown."""
    if motion._needs_timing and not timed:
        raise MissingParameterError(
            f"The mode {motion.mode!r} needs the time between frames, and these echoes have "
            "neither frame times nor a pulse interval.",
            "pulse_interval",
        )


def spans_a_pause(times: Times, first: int) -> bool:
    """Say whether the gap after a frame is far longer than those beside it, which a pair cannot."""
    gaps = [times[n + 1] - times[n] for n in (first - 1, first + 1) if 0 <= n < times.size - 1]
    return bool(gaps and times[first + 1] - times[first] > (1 + 2 * _TOLERANCE) * max(gaps))


@dataclass(frozen=True)
class Cadence:
    """One ensemble's timing.

    Attributes
    ----------
    runs
        Its stretches of two or more frames with no pause.
    interval
        The mean time from frame to frame within them, in s.
    """

    times: Times
    runs: tuple[range, ...]
    interval: float

    @classmethod
    def of(cls, times: Times) -> Self:
        gaps = np.diff(times)
        usual = np.sort(gaps)[(gaps.size - 1) // 2]
        steady = np.abs(gaps - usual) <= _TOLERANCE * usual
        edges = np.flatnonzero(np.diff(steady, prepend=False, append=False))
        runs = tuple(range(first, last + 1) for first, last in edges.reshape(-1, 2))
        return cls(times, runs, float(gaps[steady].mean()))

    @functools.cached_property
    def pairs(self) -> NDArray[np.intp]:
        """The frames whose next frame is one interval later."""
        return np.concatenate([np.arange(run.start, run.stop - 1) for run in self.runs])

    def continues(self, time: float) -> bool:
        """Say whether the first frame came at about this time."""
        return bool(abs(self.times[0] - time) <= _TOLERANCE * self.interval)

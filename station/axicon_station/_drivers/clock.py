"""The frame clock of a scanner that has no hardware."""

import time

import numpy as np

from axicon import InputError
from axicon._clock import monotonic
from axicon_station._driver import READ_WITHIN
from axicon_station._program import Program

DEFAULT_FRAME_RATE = 30.0

# A real scanner's memory holds a few frames for a reader that is late.
HELD_PASSES = 8


class FrameClock:
    """Ticks whether or not anyone reads, so that a slow reader sees gaps as on a real scanner."""

    def __init__(self, frame_rate: float) -> None:
        if not isinstance(frame_rate, int | float) or not 0.5 <= frame_rate <= 10_000:
            raise InputError(f"frame_rate must be from 0.5 to 10,000 a second, not {frame_rate!r}.")
        self.interval = 1 / frame_rate
        self._number = -1
        self._origin: float | None = None

    def pause(self) -> None:
        """Stop until the next `wait`, and count no frames meanwhile."""
        self._origin = None

    def time(self, number: int, duration: float) -> float:
        """Return when a tick's pass began. One of a long `duration` stretches the ticks."""
        return number * max(self.interval, duration)

    def skip(self, count: int) -> int:
        """Count passes that were fired off the clock, and return the last one's number."""
        self._number += count
        return self._number

    def wait(self, *, newest: bool = False) -> tuple[int, float] | None:
        """Return the number and time of the oldest unread tick that is held, or the `newest`.

        It returns None if none comes while a `read` may wait.
        """
        now = monotonic()
        if self._origin is None:
            self._origin = now - (self._number + 1) * self.interval
        latest = int((now - self._origin) / self.interval)
        number = max(self._number + 1, latest if newest else latest - HELD_PASSES + 1)
        if not sleep_until(tick := self._origin + number * self.interval):
            return None
        self._number = number
        return number, tick


def sleep_until(moment: float) -> bool:
    """Sleep toward a time on `time.monotonic`, as long as a `read` may. Say whether it has come."""
    remaining = moment - monotonic()
    time.sleep(min(max(remaining, 0), READ_WITHIN))
    return remaining <= READ_WITHIN


def with_a_pause(program: Program) -> float:
    """Return the length of an ensemble, and of a gap that no estimator will bridge."""
    offsets = program._sections[0].offsets
    return float(offsets[-1] + 2 * np.diff(offsets).max(initial=0))

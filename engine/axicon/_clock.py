"""`time.monotonic`, with fine steps on every system.

Before Python 3.13, Windows' monotonic clock moves in steps of 15.6 ms. That is half a frame of a
live scan, and would go into the times of recorded frames.
"""

import threading
import time
from collections.abc import Callable

_FINE_ENOUGH = 1e-4


class InterpolatedClock:
    """Fills the steps of a `coarse` clock from a `fine` one, and keeps the coarse one's origin.

    It is never behind the coarse clock, and never goes back.
    """

    def __init__(self, coarse: Callable[[], float], fine: Callable[[], float], step: float) -> None:
        self._coarse, self._fine = coarse, fine
        self._most_ahead = 2 * step  # A step can come late.
        self._offset = coarse() - fine()
        self._latest = -float("inf")
        self._lock = threading.Lock()

    def __call__(self) -> float:
        with self._lock:
            # A thread may be held up between two readings, so each bound has a reading of its own.
            before, fine, after = self._coarse(), self._fine(), self._coarse()
            # The two clocks drift, and only one of them may count the time in standby.
            self._offset = min(max(self._offset, before - fine), after + self._most_ahead - fine)
            self._latest = max(self._latest, before, fine + self._offset)
            return self._latest


def _finest() -> Callable[[], float]:
    if (step := time.get_clock_info("monotonic").resolution) <= _FINE_ENOUGH:
        return time.monotonic
    return InterpolatedClock(time.monotonic, time.perf_counter, step)


monotonic = _finest()
"""Seconds on the clock of `time.monotonic`. Compare the times of echoes with this."""

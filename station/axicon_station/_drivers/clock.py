"""The frame clock of a scanner that has no hardware."""

import time

import numpy as np
from numpy.typing import NDArray

from axicon import InputError

DEFAULT_FRAME_RATE = 30.0

# A real scanner's memory holds a few frames for a reader that is late.
_HELD_FRAMES = 8


class FrameClock:
    """Ticks whether or not anyone reads, so that a slow reader sees gaps as on a real scanner."""

    def __init__(self, frame_rate: float) -> None:
        if not isinstance(frame_rate, int | float) or not 0.5 <= frame_rate <= 10_000:
            raise InputError(f"frame_rate must be from 0.5 to 10,000 a second, not {frame_rate!r}.")
        self._interval = 1 / frame_rate
        self._number = -1
        self._origin: float | None = None

    def pause(self) -> None:
        """Stop until the next `wait`, and count no frames meanwhile."""
        self._origin = None

    def times(self, number: int, offsets: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the times of a tick's frames. A long ensemble stretches the ticks."""
        with_a_pause = offsets[-1] + 2 * np.diff(offsets).max(initial=0)
        return np.asarray(number * max(self._interval, with_a_pause) + offsets)

    def wait(self, *, newest: bool = False) -> tuple[int, float]:
        """Return the number and time of the oldest unread tick that is held, or the `newest`."""
        now = time.monotonic()
        if self._origin is None:
            self._origin = now - (self._number + 1) * self._interval
        latest = int((now - self._origin) / self._interval)
        self._number = max(self._number + 1, latest if newest else latest - _HELD_FRAMES + 1)
        tick = self._origin + self._number * self._interval
        time.sleep(max(tick - now, 0))
        return self._number, tick

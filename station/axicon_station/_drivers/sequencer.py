"""When the simulated scanner fires: on its frame clock, on a trigger, or in a burst."""

from typing import NamedTuple

from axicon._clock import monotonic
from axicon_station._drivers.clock import HELD_PASSES, FrameClock, sleep_until
from axicon_station._drivers.heart import next_trigger
from axicon_station._program import Program


class Pass(NamedTuple):
    number: int
    begun: float
    arrival: float


class Sequencer:
    """Fires a program from when it is made. The scanner's clock is `time.monotonic`."""

    def __init__(self, program: Program, clock: FrameClock, fastest: float) -> None:
        self._program, self._clock = program, clock
        self._duration = program.duration or 0.0
        self._n_read = 0
        self._next = self._triggered(monotonic())
        clock.pause()
        clock.interval = max(fastest, self._duration)

    def wait(self) -> Pass | None:
        """Return the oldest unread pass that is held, if one comes while a `read` may wait."""
        if self._program.burst:
            return self._read_out()
        if self._program.sweep.trigger == "free":
            tick = self._clock.wait()
            return tick and Pass(*tick, tick[1])
        due = [self._next]
        while (later := self._triggered(due[-1] + self._duration)) < monotonic():
            due.append(later)
        begun = due[lost := max(len(due) - HELD_PASSES, 0)]
        if not sleep_until(begun + self._duration):
            return None
        self._next = self._triggered(begun + self._duration)
        return Pass(self._clock.skip(lost + 1), begun, begun + self._duration)

    def _read_out(self) -> Pass | None:
        """Nothing can be read until the whole burst is in memory."""
        if self._n_read == self._program.burst:
            sleep_until(float("inf"))
            return None
        if not sleep_until(self._next + self._program.burst * self._duration):
            return None
        begun, self._n_read = self._next + self._n_read * self._duration, self._n_read + 1
        return Pass(self._clock.skip(1), begun, monotonic())

    def _triggered(self, idle: float) -> float:
        """Return when a pass next begins. A trigger counts only once the scanner is `idle`."""
        sweep = self._program.sweep
        if sweep.trigger == "free":
            return idle
        return next_trigger(sweep.trigger, idle) + sweep.trigger_delay

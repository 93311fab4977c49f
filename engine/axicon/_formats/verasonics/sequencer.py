"""Running the event list as the hardware does, to learn when each record was written.

From one acquisition to the next is the longer of two times: its `timeToNextAcq`, and its own
length with an overhead and every `noop` on the way. The vendor's `TXEventCheck` counts the same.
"""

from collections import Counter, deque
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from axicon._formats.verasonics.events import Event

OVERHEAD = 5e-6
"""The usual time, in s, that the hardware needs between acquisitions. It is not exact."""

UNPACED = "an acquisition with no timeToNextAcq"
"""Stands among the waits for an interval that nothing in the sequence sets."""

_MOST_STEPS, _STEPS_FOR_EACH_EVENT = 1_000_000, 16
_DEEPEST_CALL = 8

Place = tuple[int, int]
"""A record's page and first row."""

Shot = tuple[int | None, int]
"""A transmit and a receive."""


class Gap(NamedTuple):
    """The least time from one record to another.

    `n_overheads` is how often `OVERHEAD` is in it, and `waits` are what may have made it longer.
    """

    seconds: float
    n_overheads: int
    waits: frozenset[str]


class Moment(NamedTuple):
    """The sequencer's running totals."""

    nanoseconds: int
    n_overheads: int
    n_waits: int


@dataclass
class Write:
    """One writing of a record. `shots` counts what is summed in it, beginning with the first.

    `until` is when the buffer's next record was begun.
    """

    place: Place
    shots: Counter[Shot]
    start: Moment
    until: Moment | None = None


@dataclass
class Run:
    """What is written from one starting event on.

    Attributes
    ----------
    writes
        In order. They cover two rounds of the endless loop that every run ends in.
    repeated
        The places which that loop writes.
    closed_by
        The command that makes the loop.
    """

    writes: list[Write] = field(default_factory=list)
    repeated: set[Place] = field(default_factory=set)
    closed_by: str = "startEvent"
    waits: list[str] = field(default_factory=list)

    def gap(self, first: Moment, last: Moment) -> Gap:
        return Gap(
            (last.nanoseconds - first.nanoseconds) / 1e9,
            last.n_overheads - first.n_overheads,
            frozenset(self.waits[first.n_waits : last.n_waits]),
        )


class TooManyStepsError(Exception):
    """The loops are too tangled to follow."""


class Sequencer:
    """Runs events for one buffer. `begins` and `adds` give the places of its receives.

    Without `branching`, events run in the order of the list, and each branch counts as a wait.
    """

    def __init__(
        self,
        events: Sequence[Event],
        begins: Mapping[int, Place],
        adds: Mapping[int, Place],
        *,
        branching: bool = True,
    ) -> None:
        self._events, self._begins, self._adds, self._branching = events, begins, adds, branching
        self._steps_left = _MOST_STEPS + _STEPS_FOR_EACH_EVENT * len(events)
        self.n_events, self.reached = len(events), set[int]()
        used = {event.receive for event in events}
        self.places = {place for receive, place in begins.items() if receive in used}

    def run(self, first: int) -> Run:
        """Run from an event until the sequence repeats. At its end, it starts again."""
        self._reset()
        run, index, seen = self._run, first, dict[Hashable, list[int]]()
        while True:
            self._spend(1)
            self.reached.add(index)
            self._perform(event := self._events[index])
            following = self._next(index, event)
            if restarts := not 0 <= following < len(self._events):
                if following != index + 1:
                    run.waits.append(event.branch)
                following = first
            if following <= index:
                state = index, tuple(self._counters), tuple(self._returns)
                (rounds := seen.setdefault(state, [])).append(len(run.writes))
                # A third round only finishes the sums and the gaps of the second. Inner loops and
                # calls get one more, so that the run is cut where the whole sequence starts over.
                if len(rounds) == (4 if restarts or event.branch == "jump" else 5):
                    del run.writes[rounds[2] :]
                    run.repeated = {write.place for write in run.writes[rounds[1] :]}
                    run.closed_by = event.branch or run.closed_by
                    return run
            index = following

    def _reset(self) -> None:
        self._run = Run()
        self._counters, self._returns = [0] * 8, deque[int](maxlen=_DEEPEST_CALL)
        self._latest: dict[Place, Write] = {}
        self._added: list[tuple[Write, Shot, int]] = []
        self._loops: dict[int, tuple[Hashable, int, Moment, int]] = {}
        # When the last acquisition began. The three times after it count from then.
        self._clock = self._n_overheads = 0
        self._busy = self._due = self._burst_due = 0
        self._is_paced = True

    def _spend(self, steps: int) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise TooManyStepsError

    def _now(self) -> Moment:
        return Moment(self._clock, self._n_overheads, len(self._run.waits))

    def _perform(self, event: Event) -> None:
        self._run.waits += event.waits_before
        if event.duration is not None:
            due = max(self._due, self._burst_due * event.is_burst)
            if not (due or self._is_paced):
                self._run.waits.append(UNPACED)
            interval = max(due, self._busy)
            self._clock += interval
            self._n_overheads += self._busy > due
            self._busy, self._due = event.duration + round(1e9 * OVERHEAD), event.to_next
            self._burst_due = event.to_next_burst or max(self._burst_due - interval, 0)
            self._is_paced = False
            if event.receive is not None:
                self._store((event.transmit, event.receive))
        self._busy += event.noop
        self._is_paced |= event.noop > 0
        self._run.waits += event.waits_after

    def _store(self, shot: Shot) -> None:
        if place := self._begins.get(shot[1]):
            write = self._latest[place] = Write(place, Counter([shot]), self._now())
            if self._run.writes:
                self._run.writes[-1].until = write.start
            self._run.writes.append(write)
        elif (place := self._adds.get(shot[1])) and place in self._latest:
            self._add(self._latest[place], shot, 1)

    def _add(self, write: Write, shot: Shot, times: int) -> None:
        write.shots[shot] += times
        self._added.append((write, shot, times))

    def _next(self, index: int, event: Event) -> int:
        """Return the event that follows, or -1 if the sequence stops."""
        if not event.branch:
            return index + 1
        if not self._branching:
            self._run.waits.append(event.branch)
        elif event.branch == "loopCnt":
            self._counters[event.counter] = event.argument
        elif event.branch == "loopTst":
            if self._counters[event.counter] > 0:
                self._counters[event.counter] -= 1
                self._skip_rounds(index, event.counter)
                return event.argument
            self._loops.pop(index, None)
        elif event.branch == "call":
            self._returns.append(index + 1)
            return event.argument
        elif event.branch == "rtn" and self._returns:
            return self._returns.pop()
        else:
            return event.argument if event.branch == "jump" else -1
        return index + 1

    def _skip_rounds(self, index: int, counter: int) -> None:
        """Once a loop's round ends as it began, count all but its last two without running them."""
        left, now = self._counters[counter], self._now()
        others = (*self._counters[:counter], *self._counters[counter + 1 :], *self._returns)
        state = others, self._busy, self._due, self._burst_due, self._is_paced
        before = self._loops.get(index)
        self._loops[index] = state, left, now, len(self._added)
        if not before or before[:2] != (state, left + 1) or left < 2:
            return
        then, added, skipped = before[2], self._added[before[3] :], left - 1
        self._spend(len(added))
        self._clock += skipped * (now.nanoseconds - then.nanoseconds)
        self._n_overheads += skipped * (now.n_overheads - then.n_overheads)
        for write, shot, times in added:
            self._add(write, shot, skipped * times)
        self._counters[counter] = 1
        del self._loops[index]

"""`Receive` and the ring: which rows of a buffer hold which firings, and in what order."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Samples
from axicon._errors import FileError
from axicon._formats.matlab.tree import Struct
from axicon._formats.reading import Reading
from axicon._formats.verasonics.events import Event
from axicon._formats.verasonics.sequencer import (
    UNPACED,
    Gap,
    Place,
    Run,
    Sequencer,
    Shot,
    TooManyStepsError,
    Write,
)

_UNTIMED = Gap(0.0, 0, frozenset([UNPACED]))

_Timeline = list[tuple[Place, Counter[Shot], Gap]]
"""Records in the order of their firing, each with the gap to the next."""


@dataclass(frozen=True)
class Record:
    """Some rows of a page, which is one of a buffer's frames. Indices count from 0.

    `shots` counts the firings that are summed in it, and `turn` is its place in time.
    """

    page: int
    rows: range
    shots: Mapping[Shot, int]
    turn: int

    @property
    def transmit(self) -> int | None:
        """That of its first firing."""
        return next(iter(self.shots))[0]

    @property
    def receive(self) -> int:
        """That of its first firing."""
        return next(iter(self.shots))[1]

    def read(self, data: Samples) -> NDArray[Any]:
        """Return its part of a buffer, as (channel, row)."""
        key = slice(self.rows.start, self.rows.stop), slice(None), self.page
        return np.asarray(data[key[: len(data.shape)]]).T


def list_records(
    workspace: Struct, events: Sequence[Event], buffer: int, data: Samples, reading: Reading
) -> tuple[list[Record], list[Gap]]:
    """Return a buffer's records, from its oldest page on, and the gap that follows each turn."""
    receive, (n_rows, _, n_pages) = workspace.struct("Receive"), (*data.shape, 1)[:3]
    begins, adds = _places(receive, buffer)
    used = set(begins) & {event.receive for event in events}
    pages = {begins[entry][0] for entry in used or begins if begins[entry][0] < n_pages}
    if not pages:
        raise FileError(
            f"{reading.name} has no Receive with a startSample and an endSample in RcvData"
            f"{{{buffer}}}. Save Receive with RcvData, after VSX has run."
        )
    newest = _newest_page(workspace, buffer, len(pages), n_pages, reading)

    def position(place: Place) -> tuple[bool, Place]:
        return place[0] < newest, place

    if used:
        start = workspace.struct("Resource").struct("Parameters").number("startEvent") or 1
        first = int(start) - 1 if 1 <= start <= len(events) else 0
        held = {place for place in begins.values() if place[0] < n_pages}
        try:
            timeline = _follow(Sequencer(events, begins, adds), first, held, position)
        except TooManyStepsError:
            timeline = _follow(Sequencer(events, begins, adds, branching=False), 0, held, position)
            reading.assumptions.append(
                "The loops in Event are too many to follow, so each event is taken to run once."
            )
    else:
        timeline = _in_buffer_order(begins, adds, position)
    records = []
    for turn, ((page, row), shots, _) in enumerate(timeline):
        stop = int(receive.number("endSample", next(iter(shots))[1]) or 0)
        if page < n_pages:
            records.append(Record(page, range(row, stop), shots, turn))
    if not all(0 <= record.rows.start < record.rows.stop <= n_rows for record in records):
        raise FileError(
            f"In {reading.name}, Receive names rows that RcvData, with {n_rows:,}, lacks."
        )

    records.sort(key=lambda record: position((record.page, record.rows.start)))
    written = [record for record in records if record.page < newest]
    # Hardware always leaves noise, so a record of zeros is one that the ring never came round to.
    if 0 < len(written) < len(records) and not records[0].read(data).any():
        records = written
        reading.assumptions.append(
            f"The buffer is empty after frame {newest:g}, so the rest of it is left out."
        )
    return records, [gap for _, _, gap in timeline]


def _places(receive: Struct, buffer: int) -> tuple[dict[int, Place], dict[int, Place]]:
    """Return where the buffer's receives write: those that begin a record, and those that add."""
    begins, adds, numbered = dict[int, Place](), dict[int, Place](), dict[object, Place]()
    for entry in range(len(receive.column("startSample"))):
        if (receive.number("bufnum", entry) or 1) != buffer:
            continue
        first, last = receive.number("startSample", entry), receive.number("endSample", entry)
        page = int(receive.number("framenum", entry) or 1) - 1
        number = page, receive.number("acqNum", entry)
        place = (page, int(first) - 1) if first and last else None
        if receive.number("mode", entry) != 1:
            if place:
                begins[entry] = numbered[number] = place
        elif place := place or numbered.get(number):
            adds[entry] = place
    return begins, adds


def _newest_page(
    workspace: Struct, buffer: int, n_used: int, n_pages: int, reading: Reading
) -> float:
    """Return the page that was written last, from 1, or 0 if the pages keep their order."""
    buffers = workspace.struct("Resource").struct("RcvBuffer")
    newest = buffers.number("lastFrame", buffer - 1)
    if n_used > 1 and not newest:
        reading.assumptions.append(
            "No lastFrame is stored, so the buffer's frames keep their order."
        )
    if n_used < (buffers.number("numFrames", buffer - 1) or 0) > n_pages:
        reading.assumptions.append("RcvData is a part of its buffer, so it keeps its order.")
        return 0
    return newest or 0


def _in_buffer_order(
    begins: Mapping[int, Place], adds: Mapping[int, Place], position: Callable[[Place], Any]
) -> _Timeline:
    """Without Event, nothing says what was fired, or when."""
    shots: dict[Place, Counter[Shot]] = {}
    for entry, place in begins.items():
        shots.setdefault(place, Counter([(None, entry)]))
    for entry, place in adds.items():
        if place in shots:
            shots[place][None, entry] = 1
    return [(place, shots[place], _UNTIMED) for place in sorted(shots, key=position)]


def _follow(
    sequencer: Sequencer, first: int, wanted: set[Place], position: Callable[[Place], Any]
) -> _Timeline:
    """Return the `wanted` records as the sequence leaves them.

    A script may hold several sequences, which its buttons start. So events that are not reached
    from the `first` are run too. The time from one such stretch to another is not known.
    """
    wanted, stretches = wanted & sequencer.places, list[_Timeline]()
    for start in (first, *range(sequencer.n_events)):
        if wanted and start not in sequencer.reached:
            run = sequencer.run(start)
            found = {write.place for write in run.writes} & wanted
            wanted -= found
            for places in filter(None, (found - run.repeated, found & run.repeated)):
                stretches.append(_with_gaps(run, _last_writes(run, places, position)))
    stretches.sort(key=lambda stretch: position(stretch[0][0]))
    return [entry for stretch in stretches for entry in stretch]


def _last_writes(run: Run, places: set[Place], position: Callable[[Place], Any]) -> list[Write]:
    """Return what is in these places once the newest of their pages is complete."""
    writes = [write for write in run.writes if write.place in places]
    page = max(places, key=position)[0]
    final = [place for place in dict.fromkeys(w.place for w in writes) if place[0] == page][-1]
    end = max(index for index, write in enumerate(writes) if write.place == final)
    kept = {write.place: write for write in writes[: end + 1]}
    for write in writes[end + 1 :]:
        kept.setdefault(write.place, write)
    return sorted(kept.values(), key=lambda write: write.start)


def _with_gaps(run: Run, writes: list[Write]) -> _Timeline:
    gaps = [run.gap(write.start, later.start) for write, later in pairwise(writes)]
    last = run.gap(writes[-1].start, writes[-1].until) if writes[-1].until else _UNTIMED
    gaps.append(last._replace(waits=last.waits | {run.closed_by}))
    return [(write.place, write.shots, gap) for write, gap in zip(writes, gaps, strict=True)]

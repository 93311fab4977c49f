"""`Receive`, `Event` and `SeqControl`: which rows hold which transmit, and when it was fired."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Samples
from axicon._errors import FileError
from axicon._formats.matlab.tree import Struct
from axicon._formats.reading import Reading


@dataclass(frozen=True)
class Firing:
    """One acquisition. `receive`, `transmit` and `page` count from 0. `gap` is to the next one."""

    receive: int
    transmit: int | None
    page: int
    rows: range
    gap: float

    def record(self, data: Samples) -> NDArray[Any]:
        """Return its part of a buffer, as (channel, row)."""
        key = slice(self.rows.start, self.rows.stop), slice(None), self.page
        return np.asarray(data[key[: len(data.shape)]]).T


def list_firings(workspace: Struct, buffer: int, data: Samples, reading: Reading) -> list[Firing]:
    """Return the acquisitions in a buffer, oldest first. A page is one of its frames."""
    receive, events = workspace.struct("Receive"), _events(workspace, buffer)
    firings: dict[tuple[int, int], Firing] = {}
    n_rows, _, n_pages = (*data.shape, 1)[:3]
    for entry in range(len(receive.column("startSample"))):
        first, last = receive.number("startSample", entry), receive.number("endSample", entry)
        page = int(receive.number("framenum", entry) or 1) - 1
        unused = bool(events) and entry not in events
        if _stores(receive, entry, buffer) and first and last and page < n_pages and not unused:
            transmit, gap = events.get(entry, (None, math.nan))
            rows = range(int(first) - 1, int(last))
            firings.setdefault((page, rows.start), Firing(entry, transmit, page, rows, gap))
    if not firings:
        raise FileError(
            f"{reading.name} has no Receive with a startSample and an endSample in RcvData"
            f"{{{buffer}}}. Save Receive with RcvData, after VSX has run."
        )
    if not all(0 <= firing.rows.start < firing.rows.stop <= n_rows for firing in firings.values()):
        raise FileError(
            f"In {reading.name}, Receive names rows that RcvData, with {n_rows:,}, lacks."
        )

    buffers = workspace.struct("Resource").struct("RcvBuffer")
    newest, pages = buffers.number("lastFrame", buffer - 1), len({page for page, _ in firings})
    if pages > 1 and not newest:
        reading.assumptions.append(
            "No lastFrame is stored, so the buffer's frames keep their order."
        )
    if pages < (buffers.number("numFrames", buffer - 1) or 0) > n_pages:
        newest = None
        reading.assumptions.append("RcvData is a part of its buffer, so it keeps its order.")
    order = sorted(firings, key=lambda key: (key[0] < (newest or 0), key))
    written = [key for key in order if key[0] < (newest or 0)]
    # Hardware always leaves noise, so a record of zeros is one that the ring never came round to.
    if 0 < len(written) < len(order) and not firings[order[0]].record(data).any():
        order = written
        reading.assumptions.append(
            f"The buffer is empty after frame {newest:g}, so the rest of it is left out."
        )
    return [firings[key] for key in order]


def _stores(receive: Struct, entry: int, buffer: int) -> bool:
    """Say whether a receive begins a record in the buffer. Mode 1 adds to an earlier one."""
    return (receive.number("bufnum", entry) or 1) == buffer and receive.number("mode", entry) != 1


def _events(workspace: Struct, buffer: int) -> dict[int, tuple[int | None, float]]:
    """Return each receive's transmit, and the time from it to the buffer's next record."""
    event, control = workspace.struct("Event"), workspace.struct("SeqControl")
    receive, found, latest = (
        workspace.struct("Receive"),
        dict[int, tuple[int | None, float]](),
        None,
    )
    for entry in range(len(event.column("rcv"))):
        sent, heard = (int(event.number(name, entry) or 0) - 1 for name in ("tx", "rcv"))
        if sent < 0 and heard < 0:
            continue
        steps = event.numbers("seqControl", entry)
        waits = [
            1e-6 * (control.number("argument", step) or math.nan)
            for step in ([] if steps is None else (steps.ravel().astype(int) - 1).tolist())
            if control.text("command", step) == "timeToNextAcq"
        ]
        if heard >= 0 and heard not in found and _stores(receive, heard, buffer):
            found[latest := heard] = None if sent < 0 else sent, 0.0
        if latest is not None:
            found[latest] = found[latest][0], found[latest][1] + max(waits, default=math.nan)
    return found

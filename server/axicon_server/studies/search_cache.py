"""What a search compares, kept in memory and brought up to date at each search.

A search gives its total, so it must look at every study and every grant, which is slow in SQL.
The catalogue stays the one truth: its triggers note each study whose row or grants change,
whoever changes them, and only those are read again.
"""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from axicon_server.access.caller import Caller
from axicon_server.archive.tables import StudyChangeRow, StudyRow
from axicon_server.archive.view import View
from axicon_server.studies.columns import Columns, Entry, Mask

_LAST_SERIAL = select(func.coalesce(func.max(StudyChangeRow.serial), 0))
_ENTRIES = select(
    StudyRow.number, StudyRow.date, StudyRow.search_text, StudyRow.probe_text, StudyRow.summary
)
_MAX_CALLERS = 200
_MAX_CHANGES = 900


class _Studies(NamedTuple):
    serial: int
    entries: dict[int, Entry]
    columns: Columns


class _Visible(NamedTuple):
    serial: int
    numbers: NDArray[np.int64]
    mask: Mask


class SearchCache:
    """Each part is of one `serial` of the catalogue, and is replaced and never changed.

    So every transaction gets the studies of its own moment, whatever other threads do.
    """

    def __init__(self) -> None:
        self._studies: _Studies | None = None
        self._visible: dict[Caller, _Visible] = {}
        self._lock = threading.Lock()

    def look(self, view: View) -> tuple[Columns, Mask]:
        """Return all studies, and which of them `view.studies` gives."""
        serial, caller = view.session.scalar(_LAST_SERIAL) or 0, view.visit.caller
        if not (studies := self._studies) or studies.serial != serial:
            self._studies = studies = _read_studies(view.session, serial, studies)
        if not (visible := self._visible.get(caller)) or visible.serial != serial:
            numbers = _read_visible(view, serial, visible)
            visible = _Visible(serial, numbers, np.isin(studies.columns.numbers, numbers))
        with self._lock:  # A dictionary keeps its order, so the first was used longest ago.
            self._visible.pop(caller, None)
            self._visible[caller] = visible
            if len(self._visible) > _MAX_CALLERS:
                del self._visible[next(iter(self._visible))]
        return studies.columns, visible.mask


def _read_studies(session: Session, serial: int, known: _Studies | None) -> _Studies:
    query, entries = _ENTRIES, {}
    if known and (changed := _changes(session, known.serial, serial)):
        entries = known.entries.copy()
        for number in changed:
            entries.pop(number, None)
        query = query.where(StudyRow.number.in_(changed))
    for number, date, text, probes, summary in session.execute(query).all():
        entries[number] = Entry.of(date, text, probes, summary["tags"])
    if known and entries == known.entries:  # As after a share, or a new result.
        return known._replace(serial=serial)
    return _Studies(serial, entries, Columns(entries))


def _read_visible(view: View, serial: int, known: _Visible | None) -> NDArray[np.int64]:
    query, unchanged = view.studies(StudyRow.number), np.empty(0, np.int64)
    if known and (changed := _changes(view.session, known.serial, serial)):
        unchanged = known.numbers[~np.isin(known.numbers, changed)]
        query = query.where(StudyRow.number.in_(changed))
    return np.concatenate([unchanged, np.array(view.session.scalars(query).all(), np.int64)])


def _changes(session: Session, since: int, serial: int) -> Sequence[int] | None:
    """Return the numbers of the studies that changed, or None if all are to be read again."""
    if since > serial:  # Another thread has seen a later moment than this transaction's.
        return None
    query = select(StudyChangeRow.study_number).where(StudyChangeRow.serial > since)
    changed = session.scalars(query.limit(_MAX_CHANGES + 1)).all()
    return changed if len(changed) <= _MAX_CHANGES else None

"""Moving things into the bin and out of it. Only a purge touches the disk."""

from collections.abc import Callable
from typing import Any

from fastapi import HTTPException

from axicon_client._people import Role
from axicon_client._records import BinItem
from axicon_server.archive.tables import ACTIVE, ErasedRow, RecordingRow, ResultRow, StudyRow, now
from axicon_server.archive.view import View, Visit
from axicon_server.jobs.service import stop_job
from axicon_server.studies.index import index

_Item = StudyRow | RecordingRow | ResultRow

_KINDS: dict[Any, str] = {StudyRow: "study", RecordingRow: "recording", ResultRow: "result"}


def delete(
    visit: Visit,
    find: Callable[[View, str, Role], _Item],
    item_id: str,
    role: Role,
    running: set[str],
) -> None:
    """Bin what `find` finds, and cancel its jobs. Scanners still feed the `running` ones."""
    with visit.writing() as view:
        item = find(view, item_id, role)
        if any(recording.id in running for recording in _recordings(item)):
            raise HTTPException(409, "The scanner is still recording into it. Stop that first.")
        _mark(item, binned=True)
        _log(view, "Deleted", item)
        jobs = [job for row in _recordings(item) for job in row.jobs if job.state in ACTIVE]
        dropped = [stop_job(job, "cancelled", "Its recording was deleted.") for job in jobs]
    for result_id in dropped:
        visit.archive.settle(result_id)


def list_bin(visit: Visit) -> list[BinItem]:
    with visit.reading() as view:
        items = [_describe(row) for query in view.binned() for row in view.session.scalars(query)]
    return sorted(items, key=lambda item: item.deleted, reverse=True)


def restore(visit: Visit, item_id: str) -> None:
    with visit.writing() as view:
        _mark(item := _find(view, item_id), binned=False)
        _log(view, "Restored", item)


def purge(visit: Visit, item_id: str) -> None:
    with visit.writing() as view:
        item = _find(view, item_id)
        view.require(_study_id(item), "owner")
        _log(view, "Erased", item)
        visit.archive.doubt(*(ids := [row.id for row in _stored(item)]))
        view.session.add_all(
            ErasedRow(recording_id=r.id) for r in _recordings(item) if not r.ending
        )
        view.session.delete(item)
    for stored_id in ids:
        visit.archive.settle(stored_id)


def _find(view: View, item_id: str) -> _Item:
    for query, table in zip(view.binned(), _KINDS, strict=True):
        found: _Item | None = view.find(query, table, item_id)
        if found:
            return found
    raise HTTPException(404, f"The bin holds nothing with the id {item_id!r:.60}.")


def _study_id(item: _Item) -> str:
    return item.id if isinstance(item, StudyRow) else item.study_id


def _log(view: View, verb: str, item: _Item) -> None:
    what = (
        f"the study {item.title}"
        if isinstance(item, StudyRow)
        else f"the {_KINDS[type(item)]} {item.id}"
    )
    view.log("change", f"{verb} {what}", _study_id(item))


def _mark(item: _Item, *, binned: bool) -> None:
    item.deleted = now() if binned else None
    if not isinstance(item, StudyRow):
        index(item.study if isinstance(item, RecordingRow) else item.recording.study)


def _recordings(item: _Item) -> list[RecordingRow]:
    if isinstance(item, StudyRow):
        return item.recordings
    return [item] if isinstance(item, RecordingRow) else []


def _stored(item: _Item) -> list[RecordingRow | ResultRow]:
    """Return everything in an item that has a folder."""
    if isinstance(item, ResultRow):
        return [item]
    recordings = _recordings(item)
    return [*recordings, *(result for row in recordings for result in row.results)]


def _describe(item: _Item) -> BinItem:
    if isinstance(item, StudyRow):
        name = item.title
    elif isinstance(item, RecordingRow):
        name = f"{item.name}, in {item.study.title}"
    else:
        name = (
            f"Frames {item.start} to {item.start + item.n_frames - 1} of {item.recording.name} by "
            f"{item.recipe['method']} at {item.recipe['sound_speed']:g} m/s, "
            f"in {item.recording.study.title}"
        )
    size = sum(row.size for row in _stored(item))
    size += sum(recording.original_size or 0 for recording in _recordings(item))
    return BinItem.model_validate(
        {
            "id": item.id,
            "kind": _KINDS[type(item)],
            "name": name,
            "deleted": item.deleted,
            "size": size,
        }
    )

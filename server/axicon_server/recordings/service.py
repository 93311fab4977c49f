"""Describing recordings, and giving out their data."""

import datetime
from typing import Any

from axicon._store.group import Group
from axicon_client._records import Original, Recording, RecordingState
from axicon_server.archive import deliveries
from axicon_server.archive.tables import RecordingRow, now
from axicon_server.archive.view import Visit

_SILENCE = datetime.timedelta(seconds=10)
_SILENT = "Its station has fallen silent. Any frames that it still holds follow if it returns."


def state_of(row: RecordingRow) -> RecordingState:
    """Silence decides, since a station that has crashed cannot say so."""
    delivery = deliveries.find(row.id)
    if row.ending is None and now() - (delivery or row).heard < _SILENCE:
        return "recording"
    return "complete" if row.ending == "complete" else "interrupted"


def describe_recording(row: RecordingRow) -> Recording:
    derived: dict[str, Any] = {"state": state_of(row), "final": bool(row.ending), "original": None}
    if derived["state"] == "interrupted" and not row.ending:
        derived["message"] = _SILENT
    elif not row.ending and (delivery := deliveries.find(row.id)) and delivery.hindrance:
        derived["message"] = f"Its frames wait at the station. {delivery.hindrance}"
    if row.original_sha256 and row.original_size is not None:
        derived["original"] = Original(
            name=row.name, size=row.original_size, sha256=row.original_sha256
        )
    stored = {name: getattr(row, name) for name in Recording.model_fields if name not in derived}
    return Recording(**stored, **derived)


def get_recording(visit: Visit, recording_id: str) -> Recording:
    with visit.reading() as view:
        return describe_recording(view.recording(recording_id))


def get_setup(visit: Visit, recording_id: str) -> dict[str, Any]:
    return dict(_open(visit, recording_id)[1].attributes["setup"])


def _open(visit: Visit, recording_id: str) -> tuple[Recording, Group]:
    recording = get_recording(visit, recording_id)
    return recording, visit.archive.folders.open_echoes(recording.id, recording.n_frames)

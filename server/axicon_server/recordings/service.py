"""Describing recordings, and giving out their data."""

import datetime
import io
from typing import Any

import numpy as np
from fastapi import HTTPException, Response

from axicon._store import echoes
from axicon._store.group import Group
from axicon_client._records import Original, Recording, RecordingState
from axicon_server import downloads
from axicon_server.archive.check import read_original
from axicon_server.archive.tables import RecordingRow, now
from axicon_server.archive.view import Visit
from axicon_server.inputs import FrameRange

_SILENCE = datetime.timedelta(seconds=10)
_SILENT = "Its station has fallen silent. Any frames that it still holds follow if it returns."


def state_of(row: RecordingRow) -> RecordingState:
    """Silence decides, since a station that has crashed cannot say so."""
    if row.ending is None and now() - row.heard < _SILENCE:
        return "recording"
    return "complete" if row.ending == "complete" else "interrupted"


def describe_recording(row: RecordingRow) -> Recording:
    derived: dict[str, Any] = {"state": state_of(row), "final": bool(row.ending), "original": None}
    if derived["state"] == "interrupted" and not row.ending:
        derived["message"] = _SILENT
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


def read_frames(visit: Visit, recording_id: str, field: str, chosen: FrameRange) -> Response:
    recording, group = _open(visit, recording_id)
    response = downloads.frames_as_npy(group, field, chosen, "recording")
    text = f"Read the {field} of the recording {recording.id}"
    visit.witness("download", text, recording.study_id, repeats=True)
    return response


def read_ecg(visit: Visit, recording_id: str) -> Response:
    recording, group = _open(visit, recording_id)
    trace = echoes.read_ecg(group)
    if trace is not None:
        text = f"Read the ECG of the recording {recording.id}"
        visit.witness("download", text, recording.study_id, repeats=True)
    np.save(content := io.BytesIO(), np.empty((0, 2)) if trace is None else trace)
    return Response(content.getvalue(), media_type=downloads.BINARY)


def download_store(visit: Visit, recording_id: str) -> Response:
    recording, group = _open(visit, recording_id)
    visit.witness("download", f"Downloaded the recording {recording.id}", recording.study_id)
    name = f"{recording.name.removesuffix('.zarr.zip')}.zarr.zip"
    return downloads.checked(lambda: downloads.zipped(group.files()), downloads.ZIP, name)


def download_original(visit: Visit, recording_id: str) -> Response:
    recording = get_recording(visit, recording_id)
    if (original := recording.original) is None:
        raise HTTPException(404, "The recording came from a scanner, so it has no original file.")
    visit.witness("download", f"Downloaded the file {original.name}", recording.study_id)
    path, what = (
        visit.archive.folders.original(recording_id, original.name),
        f"recording {recording_id}",
    )
    return downloads.checked(
        lambda: read_original(path, original.sha256, what), downloads.BINARY, original.name
    )


def _open(visit: Visit, recording_id: str) -> tuple[Recording, Group]:
    recording = get_recording(visit, recording_id)
    return recording, visit.archive.folders.open_echoes(recording.id, recording.n_frames)

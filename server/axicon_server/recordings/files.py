"""Giving out a recording's arrays and files."""

import io

import numpy as np
from fastapi import HTTPException, Response

from axicon._store import echoes
from axicon._store.group import Group
from axicon_client._records import Recording
from axicon_server import downloads
from axicon_server.archive.check import read_original
from axicon_server.archive.view import Visit
from axicon_server.inputs import FrameRange
from axicon_server.ranged_response import Content, skipping
from axicon_server.recordings.service import get_recording

_ORIGINAL_MEMORY = 12_000_000


def read_frames(visit: Visit, recording_id: str, field: str, chosen: FrameRange) -> Response:
    recording, group = _open(visit, recording_id)
    response = downloads.frames_as_npy(group, field, chosen, "recording")
    text = f"Read the {field} of the recording {recording.id}"
    visit.witness("download", text, recording.study_id, repeats=True)
    return response


def read_ecg(visit: Visit, recording_id: str) -> Response:
    recording, group = _open(visit, recording_id)
    arrays = [group[name] for name in group.names if name.startswith("ecg")]
    if size := sum(len(array) * array.row_size for array in arrays):
        text = f"Read the ECG of the recording {recording.id}"
        visit.witness("download", text, recording.study_id, repeats=True)

    def make() -> bytes:
        trace = echoes.read_ecg(group)
        np.save(content := io.BytesIO(), np.empty((0, 2)) if trace is None else trace)
        return content.getvalue()

    return downloads.computed(make, 4 * size, downloads.BINARY)


def download_store(visit: Visit, recording_id: str) -> Response:
    recording, group = _open(visit, recording_id)
    visit.witness("download", f"Downloaded the recording {recording.id}", recording.study_id)
    name = f"{recording.name.removesuffix('.zarr.zip')}.zarr.zip"
    return downloads.store_as_zip(group, name, final=recording.final)


def download_original(visit: Visit, recording_id: str) -> Response:
    recording = get_recording(visit, recording_id)
    if (original := recording.original) is None:
        raise HTTPException(404, "The recording came from a scanner, so it has no original file.")
    visit.witness("download", f"Downloaded the file {original.name}", recording.study_id)
    path = visit.archive.folders.original(recording_id, original.name)
    what = f"recording {recording_id}"
    content = Content(
        # A download that resumes is read from the start too, since only the whole has a checksum.
        lambda start: skipping(read_original(path, original.sha256, what), start),
        memory=min(_ORIGINAL_MEMORY, original.size),
        size=original.size,
        version=original.sha256,
    )
    return downloads.streamed(content, downloads.BINARY, original.name)


def _open(visit: Visit, recording_id: str) -> tuple[Recording, Group]:
    recording = get_recording(visit, recording_id)
    return recording, visit.archive.folders.open_echoes(recording.id, recording.n_frames)

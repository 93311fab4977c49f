"""Describing results, and giving out their frames."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from fastapi import Response
from numpy.typing import NDArray
from pydantic import Field

from axicon import InputError, Recipe, TooLargeError
from axicon._formats.provenance.record import Provenance
from axicon._formats.writers.picture import png
from axicon._store.group import Group
from axicon_client._frames import compress
from axicon_client._records import Result
from axicon_server import downloads
from axicon_server.archive.tables import ResultRow
from axicon_server.archive.view import Visit
from axicon_server.inputs import FrameRange, Input
from axicon_server.recordings.service import get_recording
from axicon_server.results.ensembles import even_run
from axicon_server.results.images import result_provenance, store_with_provenance

_MAX_ENVELOPE_SIZE = 64_000_000


class GreyScale(Input):
    """White is the whole result's peak, so that frames compare."""

    dynamic_range: float = Field(default=60.0, gt=0, le=200, description="In dB.")


class Pictures(FrameRange, GreyScale):
    pass


class ResultFrames(FrameRange):
    field: str = "data"


def describe_result(row: ResultRow) -> Result:
    each = (recipe := Recipe(**row.recipe))._images_per_frame(row.recording.frame_shape[0])
    derived: dict[str, Any] = {"y": None, **row.axes, "images_per_frame": each}
    if not row.ensembles:
        run = even_run(recipe, row.start, max(row.n_frames // each, 1))
        stop = row.stop or run.first + (run.count - 1) * run.step + run.length
        derived |= {"ensembles": (run,), "stop": stop}
    stored = {name: getattr(row, name) for name in Result.model_fields if name not in derived}
    return Result(**stored, **derived)


def get_result(visit: Visit, result_id: str) -> Result:
    with visit.reading() as view:
        return describe_result(view.result(result_id))


def read_frames(visit: Visit, result_id: str, chosen: ResultFrames) -> Response:
    result, group = open_result(visit, result_id)
    response = downloads.frames_as_npy(group, chosen.field, chosen, "result")
    if chosen.field != "frame_times":  # The player asks for these.
        text = f"Read the {chosen.field} of the result {result.id}"
        visit.witness("download", text, result.study_id, repeats=True)
    return response


def read_envelopes(visit: Visit, result_id: str, chosen: FrameRange) -> bytes:
    result, group = open_result(visit, result_id)
    rows = chosen.within(result.n_frames, "result")
    witness_view(visit, result)
    most = max(_MAX_ENVELOPE_SIZE // math.prod(result.grid.shape), 1)
    if len(rows) > most:
        raise TooLargeError(f"{len(rows)} envelopes were asked for. Ask for {most} at a time.")
    return b"".join(compress(frame, result.peak)[1] for frame in each_frame(group, rows))


def draw_picture(visit: Visit, result_id: str, frame: int, scale: GreyScale) -> bytes:
    result, group = open_result(visit, result_id)
    require_frame(result, frame)
    witness_view(visit, result)
    return _draw(result, group, frame, group["data"][frame], scale, provenance_of(visit, result))


def draw_pictures(visit: Visit, result_id: str, chosen: Pictures) -> Response:
    result, group = open_result(visit, result_id)
    rows = chosen.within(result.n_frames, "result")

    record = provenance_of(visit, result)

    def files() -> Iterator[tuple[str, bytes]]:
        for row, frame in zip(rows, each_frame(group, rows), strict=True):
            yield f"frame-{row:06}.png", _draw(result, group, row, frame, chosen, record)

    visit.witness("download", f"Downloaded pictures of the result {result.id}", result.study_id)
    name = f"result-{result.id}-pictures.zip"
    return downloads.checked(lambda: downloads.zipped(files()), downloads.ZIP, name)


def download_store(visit: Visit, result_id: str) -> Response:
    result = get_result(visit, result_id)
    recording = get_recording(visit, result.recording_id)
    group = store_with_provenance(result, recording, visit.archive.folders)
    visit.witness("download", f"Downloaded the result {result.id}", result.study_id)
    name = f"result-{result.id}.zarr.zip"
    return downloads.checked(lambda: downloads.zipped(group.files()), downloads.ZIP, name)


def open_result(visit: Visit, result_id: str) -> tuple[Result, Group]:
    result = get_result(visit, result_id)
    return result, visit.archive.folders.open_result(result.id, result.n_frames)


def provenance_of(visit: Visit, result: Result) -> Provenance:
    recording = get_recording(visit, result.recording_id)
    return result_provenance(result, recording, visit.archive.folders)


def require_frame(result: Result, frame: int) -> None:
    if not 0 <= frame < result.n_frames:
        raise InputError(
            f"Frame {frame} is out of bounds: the result has frames 0 to {result.n_frames - 1}."
        )


def witness_view(visit: Visit, result: Result) -> None:
    visit.witness("view", f"Viewed the result {result.id}", result.study_id, repeats=True)


def each_frame(group: Group, rows: range) -> Iterator[NDArray[np.complex64]]:
    data = group["data"]
    for part in downloads.parts(rows, data.row_size):
        yield from data.read(part)


def _draw(
    result: Result,
    group: Group,
    row: int,
    frame: NDArray[np.complex64],
    scale: GreyScale,
    record: Provenance,
) -> bytes:
    fields = {name: group[name][row] for name in set(result.fields) - {"data", "frame_times"}}
    overlay = (result.recipe["mode"], fields) if fields else None
    style = {"dynamic_range": scale.dynamic_range, "peak": result.peak}
    own = {"images": (row, row + 1, 1), "style": style | {"rulers": False}}
    return png(frame, result.grid, record.model_copy(update=own), overlay=overlay, **style)

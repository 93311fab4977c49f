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
from axicon._formats.writers.picture import drawing_memory, png
from axicon._store.group import Group
from axicon_client._frames import compress
from axicon_client._records import Recording, Result
from axicon_server import downloads
from axicon_server.archive.tables import ResultRow
from axicon_server.archive.view import Visit
from axicon_server.inputs import FrameRange, Input
from axicon_server.memory_budget import COMPUTING
from axicon_server.ranged_response import Content, skipping
from axicon_server.recordings.service import get_recording
from axicon_server.results.ensembles import even_run
from axicon_server.results.images import result_provenance, store_with_provenance
from axicon_server.zip_stream import zipped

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


def read_envelopes(visit: Visit, result_id: str, chosen: FrameRange) -> Response:
    result, group = open_result(visit, result_id)
    rows = chosen.within(result.n_frames, "result")
    witness_view(visit, result)
    most = max(_MAX_ENVELOPE_SIZE // (n_points := math.prod(result.grid.shape)), 1)
    if len(rows) > most:
        raise TooLargeError(f"{len(rows)} envelopes were asked for. Ask for {most} at a time.")

    def make() -> bytes:
        return b"".join(compress(frame, result.peak)[1] for frame in each_frame(group, rows))

    # One frame's levels as float32 and as bytes, and all the bytes before and after joining.
    memory = downloads.reading_memory(group["data"], len(rows)) + n_points * (5 + 2 * len(rows))
    return downloads.computed(make, memory, downloads.BINARY)


def draw_picture(visit: Visit, result_id: str, frame: int, scale: GreyScale) -> Response:
    result, group = open_result(visit, result_id)
    require_frame(result, frame)
    witness_view(visit, result)
    record = provenance_of(visit, result)

    def make() -> bytes:
        return _draw(result, group, frame, one_frame(group, "data", frame), scale, record)

    return downloads.computed(make, _picture_memory(result, group, 1), downloads.PNG)


def draw_pictures(visit: Visit, result_id: str, chosen: Pictures) -> Response:
    import PIL.features

    result, group = open_result(visit, result_id)
    rows = chosen.within(result.n_frames, "result")
    record = provenance_of(visit, result)

    def files() -> Iterator[tuple[str, bytes]]:
        for row, frame in zip(rows, each_frame(group, rows), strict=True):
            yield f"frame-{row:06}.png", _draw(result, group, row, frame, chosen, record)

    visit.witness("download", f"Downloaded pictures of the result {result.id}", result.study_id)
    libraries = np.__version__, PIL.__version__, PIL.features.version("zlib")
    content = Content(
        lambda start: skipping(zipped(files()), start),
        memory=_picture_memory(result, group, len(rows)),
        size=None,
        version=downloads.version_of(result.id, rows, chosen, record.text(), libraries),
    )
    return downloads.streamed(content, downloads.ZIP, f"result-{result.id}-pictures.zip")


def download_store(visit: Visit, result_id: str) -> Response:
    result = get_result(visit, result_id)
    recording = get_recording(visit, result.recording_id)
    with COMPUTING.using(_hashing_memory(recording)):
        group = store_with_provenance(result, recording, visit.archive.folders)
    visit.witness("download", f"Downloaded the result {result.id}", result.study_id)
    return downloads.store_as_zip(group, f"result-{result.id}.zarr.zip")


def open_result(visit: Visit, result_id: str) -> tuple[Result, Group]:
    result = get_result(visit, result_id)
    return result, visit.archive.folders.open_result(result.id, result.n_frames)


def provenance_of(visit: Visit, result: Result) -> Provenance:
    recording = get_recording(visit, result.recording_id)
    with COMPUTING.using(_hashing_memory(recording)):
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


def one_frame(group: Group, field: str, row: int) -> NDArray[Any]:
    """Indexing would copy the frame."""
    frame: NDArray[Any] = group[field].read([row])[0, ...]
    return frame


def _hashing_memory(recording: Recording) -> int:
    """A record names a scan by the hash of its frames, each of which is read and copied."""
    return 0 if recording.original else 2 * recording.size // max(recording.n_frames, 1)


def _picture_memory(result: Result, group: Group, n_rows: int) -> int:
    maps = [downloads.reading_memory(group[name], 1) for name in _maps_of(result)]
    reading = downloads.reading_memory(group["data"], n_rows) + sum(maps)
    return reading + drawing_memory(result.grid, overlay=bool(maps))


def _maps_of(result: Result) -> set[str]:
    return set(result.fields) - {"data", "frame_times"}


def _draw(
    result: Result,
    group: Group,
    row: int,
    frame: NDArray[np.complex64],
    scale: GreyScale,
    record: Provenance,
) -> bytes:
    fields = {name: one_frame(group, name, row) for name in _maps_of(result)}
    overlay = (result.recipe["mode"], fields) if fields else None
    style = {"dynamic_range": scale.dynamic_range, "peak": result.peak}
    own = {"images": (row, row + 1, 1), "style": style | {"rulers": False}}
    return png(frame, result.grid, record.model_copy(update=own), overlay=overlay, **style)

"""A stored result as the library's `Image`, which knows how it was made."""

import contextlib
from typing import Any

import axicon
from axicon._acquisition import PickedFrames
from axicon._formats.provenance.describing import describe_image
from axicon._formats.provenance.record import NAME, Provenance
from axicon._formats.writers.series import Style
from axicon._origin import Origin
from axicon._source import span_of
from axicon._store.group import Group
from axicon_client._records import Recording, Result
from axicon_server.archive.folders import Folders
from axicon_server.recordings.source import source_of

_HASH = "samples_sha256"


def stored_images(
    result: Result, recording: Recording, folders: Folders, rows: range
) -> axicon.Image:
    """Return these frames of a result, with none of them read."""
    group = folders.open_result(result.id, result.n_frames)
    fields: dict[str, Any] = {name: PickedFrames(group[name], rows) for name in result.fields}
    data = fields.pop("data")
    times = fields.pop("frame_times")[:] if "frame_times" in fields else None
    more: dict[str, Any] = {"frame_times": times, "warnings": result.warnings}
    image = (
        axicon.Maps(data, result.grid, result.recipe["mode"], fields, **more)
        if fields
        else axicon.Image(data, result.grid, **more)
    )
    frames = result.start, result.stop or recording.n_frames, 1
    source = source_of(recording, folders, frames, known := group.attributes.get(_HASH))
    if source.hashed == "samples" and source.sha256 != known:
        # Hashing takes seconds for each gigabyte, so it is kept. A full disk only makes it recur.
        with contextlib.suppress(axicon.AxiconError, OSError):
            group.annotate(**{_HASH: source.sha256})
    return Origin(
        recipe=result.recipe,
        source=source,
        assumptions=recording.assumptions,
        images=None if len(rows) == result.n_frames else span_of(rows),
        version=result.version,
    ).attached_to(image)


def result_provenance(result: Result, recording: Recording, folders: Folders) -> Provenance:
    """Return the record of a whole result."""
    return describe_image(
        stored_images(result, recording, folders, range(result.n_frames)), Style()
    )


def store_with_provenance(result: Result, recording: Recording, folders: Folders) -> Group:
    """Return a result's store as it is given out."""
    record = result_provenance(result, recording, folders).model_dump(mode="json")
    return folders.open_result(result.id, result.n_frames).annotated(**{NAME: record})

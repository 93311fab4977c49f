"""Answers that are not JSON: arrays, pictures, ZIP files and stored files."""

import io
import json
import re
import sys
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import quote

import numpy as np
from fastapi.responses import Response

import axicon
from axicon import InputError
from axicon._store.array import METADATA, StoredArray, as_bytes, checksum
from axicon._store.group import Group
from axicon_server.inputs import FrameRange
from axicon_server.ranged_response import Computed, Content, Piece, Streamed, skipping
from axicon_server.zip_stream import zipped, zipped_size

BINARY, PNG, ZIP = "application/octet-stream", "image/png", "application/zip"

_PIECE_SIZE = 4_000_000
# What `zipfile` remembers of each file until the end, and then writes.
_ZIP_ENTRY_MEMORY = 1000


def described(media_type: str) -> dict[str, Any]:
    """Return a route's options that tell OpenAPI of an answer that is not JSON."""
    return {"response_class": Response, "responses": {200: {"content": {media_type: {}}}}}


def headers_for(filename: str | None) -> dict[str, str]:
    """Return the headers of a download, whose name may be any text."""
    headers = {"X-Content-Type-Options": "nosniff"}
    if filename:
        safe = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", filename).lstrip(". ")
        plain = re.sub(r"[^A-Za-z0-9._ -]", "_", safe)
        headers["Content-Disposition"] = (
            f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(safe, safe='')}"
        )
    return headers


def streamed(content: Content, media_type: str, filename: str) -> Response:
    """Return a download that may be too large to hold."""
    return Streamed(content, media_type, headers_for(filename))


def computed(
    make: Callable[[], bytes], memory: int, media_type: str, filename: str | None = None
) -> Response:
    """Return what `make` gives, once the `memory` that it takes can be spared."""
    return Computed(make, memory, media_type, headers_for(filename))


def version_of(*facts: object) -> str:
    """Return the version of a download that these facts and the software decide."""
    return json.dumps([axicon.__version__, sys.version, *facts], default=str)


def frames_as_npy(group: Group, field: str, chosen: FrameRange, what: str) -> Response:
    """Return frames of one of a group's arrays, as a .npy file."""
    if field not in group.names or (array := group[field]).axes[0] != "frame":
        fields = ", ".join(name for name in group.names if group[name].axes[0] == "frame")
        raise InputError(f"The {what} has no field {field!r:.60}, only {fields}.")
    rows = chosen.within(len(array), what)
    shape = (len(rows), *array.shape[1:])
    form = {"descr": array.dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), form)
    header = file.getvalue()

    def read_from(start: int) -> Iterator[Piece]:
        yield header[start:]
        first, within = divmod(max(start - len(header), 0), array.row_size)
        runs = parts(rows[first:], array.row_size)
        yield from skipping((as_bytes(array.read(run)).data for run in runs), within)

    size = len(header) + len(rows) * array.row_size
    version = version_of(array.what, rows, header)  # A stored frame never changes.
    content = Content(read_from, reading_memory(array, len(rows)), size, version)
    return streamed(content, BINARY, f"{field}.npy")


def store_as_zip(group: Group, filename: str, *, final: bool = True) -> Response:
    """Return a whole store. Unless it is `final`, its bytes may change, so it cannot resume."""
    arrays = {name: group[name] for name in group.names}
    descriptions = [next(group.files())[1], *(next(array.files())[1] for array in arrays.values())]

    def sizes() -> Iterator[tuple[str, int]]:
        yield METADATA, len(descriptions[0])
        for (name, array), description in zip(arrays.items(), descriptions[1:], strict=True):
            yield f"{name}/{METADATA}", len(description)
            size = _chunk_size(array) + len(checksum())
            yield from ((f"{name}/{array._key(index)}", size) for index in array._chunks())

    n_files = sum(len(array) // array.chunk_rows + 2 for array in arrays.values())
    content = Content(
        # The list at a ZIP file's end holds every file's checksum, so all are read in any case.
        lambda start: skipping(zipped(group.files()), start),
        memory=max(map(reading_memory, arrays.values())) + n_files * _ZIP_ENTRY_MEMORY,
        size=zipped_size(sizes()) if final else None,
        version=version_of(group.what, descriptions) if final else None,
    )
    return streamed(content, ZIP, filename)


def parts(rows: range, row_size: int) -> Iterator[range]:
    """Split frames into runs that are cheap to hold."""
    count = max(_PIECE_SIZE // row_size, 1)
    return (rows[start : start + count] for start in range(0, len(rows), count))


def reading_memory(array: StoredArray, n_rows: int | None = None) -> int:
    """Return the bytes that it takes to read so many rows by `parts`, or else all."""
    if n_rows == 1:
        return _chunk_size(array)
    run = min(_PIECE_SIZE, (n_rows or len(array)) * array.row_size)
    return 2 * (_chunk_size(array) + run)  # One is still held while the next is read.


def _chunk_size(array: StoredArray) -> int:
    return array.chunk_rows * array.row_size

"""Answers that are too large to hold: arrays, ZIP files and stored files."""

import io
import logging
import re
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from typing import Any
from urllib.parse import quote

import numpy as np
from fastapi.responses import Response, StreamingResponse
from starlette.types import Send

from axicon import AxiconError, InputError
from axicon._store.array import as_bytes
from axicon._store.group import Group
from axicon_server.inputs import FrameRange

Piece = bytes | memoryview

BINARY, PNG, ZIP = "application/octet-stream", "image/png", "application/zip"

_log = logging.getLogger(__name__)

_HELD_SIZE = 64_000_000
_PIECE_SIZE = 4_000_000
_SENT_SIZE = 1_000_000
_TRIAL_SECONDS = 5.0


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


def checked(
    produce: Callable[[], Iterable[Piece]], media_type: str, filename: str | None = None
) -> Response:
    """Return an answer whose pieces were first read on trial, so that damage gets a real error.

    An answer that has begun cannot take its status back. Damage that lies beyond the trial's few
    seconds cuts the connection, and is logged.
    """
    headers = headers_for(filename)
    held, size, deadline = [], 0, time.monotonic() + _TRIAL_SECONDS
    for piece in produce():
        if (size := size + len(piece)) <= _HELD_SIZE:
            held.append(piece)
        if time.monotonic() > deadline:
            return _Stream(_cut_up(produce()), media_type=media_type, headers=headers)
    headers["Content-Length"] = str(size)
    return _Stream(
        _cut_up(held if size <= _HELD_SIZE else produce()), media_type=media_type, headers=headers
    )


def frames_as_npy(group: Group, field: str, chosen: FrameRange, what: str) -> Response:
    """Return frames of one of a group's arrays, as a .npy file."""
    if field not in group.names or (array := group[field]).axes[0] != "frame":
        fields = ", ".join(name for name in group.names if group[name].axes[0] == "frame")
        raise InputError(f"The {what} has no field {field!r:.60}, only {fields}.")
    rows = chosen.within(len(array), what)

    def pieces() -> Iterator[Piece]:
        shape = (len(rows), *array.shape[1:])
        header = {"descr": array.dtype.str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(start := io.BytesIO(), header)
        yield start.getvalue()
        for part in parts(rows, array.row_size):
            yield as_bytes(array.read(part)).data

    return checked(pieces, BINARY, f"{field}.npy")


def parts(rows: range, row_size: int) -> Iterator[range]:
    """Split frames into runs that are cheap to hold."""
    count = max(_PIECE_SIZE // row_size, 1)
    return (rows[start : start + count] for start in range(0, len(rows), count))


def zipped(files: Iterable[tuple[str, Piece]]) -> Iterator[Piece]:
    """Yield a ZIP file as it is written. Nothing is compressed: echoes hardly shrink."""
    sink = _Sink()
    with zipfile.ZipFile(sink, "w") as archive:
        for name, content in files:
            archive.writestr(name, content)
            if sink.size >= _PIECE_SIZE:
                yield sink.take()
    yield sink.take()


def _cut_up(pieces: Iterable[Piece]) -> Iterator[memoryview]:
    """Small pieces leave little in the network's buffers when a download is revoked."""
    for piece in pieces:
        whole = memoryview(piece)
        yield from (whole[start : start + _SENT_SIZE] for start in range(0, len(piece), _SENT_SIZE))


class _Sink(io.RawIOBase):
    def __init__(self) -> None:
        self._pieces: list[Piece] = []
        self.size = 0

    def write(self, piece: Any, /) -> int:
        self._pieces.append(piece)
        self.size += len(piece)
        return len(piece)

    def take(self) -> bytes:
        pieces, self._pieces, self.size = self._pieces, [], 0
        return b"".join(pieces)


class _Stream(StreamingResponse):
    async def stream_response(self, send: Send) -> None:
        try:
            await super().stream_response(send)
        except AxiconError as error:
            _log.error("A download was cut off. %s", error)

"""Answers that honour `Range` and `If-Range` (RFC 9110), and hold their memory until sent."""

import asyncio
import contextlib
import hashlib
import itertools
import logging
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

from fastapi import HTTPException
from fastapi.concurrency import iterate_in_threadpool, run_in_threadpool
from fastapi.responses import StreamingResponse
from starlette.datastructures import Headers
from starlette.types import Message, Receive, Scope, Send

from axicon import AxiconError
from axicon_server.memory_budget import (
    COMPUTING,
    DOWNLOADING,
    MemoryBudget,
    Reservation,
    refusing_if_short,
)

Piece = bytes | memoryview

_log = logging.getLogger(__name__)

_HELD_SIZE = 64_000_000
_SENT_SIZE = 1_000_000
_TRIAL_SECONDS = 5.0
_STALL_SECONDS = 120.0
_ONE_RANGE = re.compile(r"bytes=\s*([0-9]{0,30})-([0-9]{0,30})\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Content:
    """A body that is read as it is sent.

    Attributes
    ----------
    read_from
        Yields it from an offset to its end, or raises `DamagedDataError`.
    memory
        The bytes that reading takes at its peak.
    size
        None if only reading it all can tell.
    version
        Text that differs whenever the bytes do. A body that has none is always sent whole.
    """

    read_from: Callable[[int], Iterable[Piece]]
    memory: int
    size: int | None
    version: str | None


def skipping(pieces: Iterable[Piece], n_bytes: int) -> Iterator[Piece]:
    """Yield what follows the first `n_bytes`."""
    for piece in pieces:
        if n_bytes < len(piece):
            yield memoryview(piece)[n_bytes:]
        n_bytes = max(n_bytes - len(piece), 0)


class _Ranged(StreamingResponse):
    """The work begins when the answer is due, so that one block takes and frees its memory."""

    _reservation: Reservation | None = None

    def __init__(self, media_type: str, headers: Mapping[str, str]) -> None:
        super().__init__((), media_type=media_type, headers=headers)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        asked = Headers(scope=scope) if scope["method"] == "GET" else Headers()
        try:
            self.body_iterator = iterate_in_threadpool(
                _cut_up(await run_in_threadpool(self._prepare, asked))
            )
            await super().__call__(scope, receive, send)
        finally:
            del self.body_iterator
            if self._reservation:
                self._reservation.close()

    async def stream_response(self, send: Send) -> None:
        async def send_in_time(message: Message) -> None:
            async with asyncio.timeout(_STALL_SECONDS):
                await send(message)

        try:
            await super().stream_response(send_in_time)
        except (AxiconError, MemoryError) as error:
            _log.error("A download was cut off. %s", str(error) or "The memory ran out.")
        except TimeoutError:
            _log.warning("A download stalled for %g s, and was cut off.", _STALL_SECONDS)

    def _prepare(self, asked: Headers) -> Iterable[Piece]:
        """Set the status and the headers, and return the body."""
        raise NotImplementedError

    @contextlib.contextmanager
    def _reserving(self, budget: MemoryBudget, n_bytes: int) -> Iterator[Reservation]:
        self._reservation = budget.reserve(n_bytes)
        with refusing_if_short(n_bytes):
            yield self._reservation

    def _choose(self, asked: Headers, version: Piece, size: Callable[[], int]) -> range | None:
        """Return the bytes that were asked for, or None for all. Several ranges also get all."""
        tag = f'"{hashlib.sha256(version).hexdigest()[:32]}"'
        self.headers.update({"ETag": tag, "Accept-Ranges": "bytes"})
        found = _ONE_RANGE.fullmatch(asked.get("range", ""))
        if not found or not any(found.groups()) or asked.get("if-range", tag) != tag:
            return None
        first, last = (int(number) if number else None for number in found.groups())
        if first is not None and last is not None and last < first:
            return None
        whole = range(size())
        if first is None:
            span = whole[-last:] if last else range(0)
        else:
            span = whole[first : None if last is None else last + 1]
        if not span:
            raise HTTPException(
                416,
                f"The range lies past the end of the file, which has {len(whole)} bytes.",
                {"Content-Range": f"bytes */{len(whole)}", "ETag": tag},
            )
        self.status_code = 206
        self.headers["Content-Range"] = f"bytes {span[0]}-{span[-1]}/{len(whole)}"
        return span


class Computed(_Ranged):
    """An answer that is made whole, in at most `memory` bytes, and then sent."""

    def __init__(
        self, make: Callable[[], bytes], memory: int, media_type: str, headers: Mapping[str, str]
    ) -> None:
        super().__init__(media_type, headers)
        self._make, self._memory = make, memory

    def _prepare(self, asked: Headers) -> Iterable[Piece]:
        with self._reserving(COMPUTING, self._memory) as reservation:
            body = memoryview(self._make())
        reservation.shrink(len(body))
        if span := self._choose(asked, body, body.__len__):
            body = body[span.start : span.stop]
        self.headers["Content-Length"] = str(len(body))
        return [body]


class Streamed(_Ranged):
    """An answer whose pieces are first read on trial, so that damage gets a real error.

    An answer that has begun cannot take its status back. Damage that lies beyond the trial's few
    seconds cuts the connection, and is logged. A client that resumes there then gets the error.
    """

    def __init__(self, content: Content, media_type: str, headers: Mapping[str, str]) -> None:
        super().__init__(media_type, headers)
        self._content = content

    def _prepare(self, asked: Headers) -> Iterable[Piece]:
        content, size = self._content, self._content.size
        # What the trial reads is kept if it is small, so that it is read only once.
        room = _HELD_SIZE if size is None else size if size <= _HELD_SIZE else 0
        with self._reserving(DOWNLOADING, content.memory + room):
            span = None
            if content.version is not None:
                span = self._choose(asked, content.version.encode(), self._size)

            def read() -> Iterator[Piece]:
                if span is None:
                    return iter(content.read_from(0))
                return _first(content.read_from(span.start), len(span))

            body, counted = _tried(read, room)
        if length := len(span) if span else size or counted:
            self.headers["Content-Length"] = str(length)
        return body

    def _size(self) -> int:
        return self._content.size or sum(map(len, self._content.read_from(0)))


def _tried(read: Callable[[], Iterator[Piece]], room: int) -> tuple[Iterable[Piece], int | None]:
    """Return the pieces after a trial, and their size if it came to their end."""
    held: list[Piece] = []
    size, deadline, pieces = 0, None, read()
    for piece in pieces:
        if (size := size + len(piece)) <= room:
            held.append(bytes(piece))  # A view could keep a whole chunk alive.
        deadline = deadline or time.monotonic() + _TRIAL_SECONDS
        if time.monotonic() > deadline:
            return (itertools.chain(held, pieces) if size <= room else read()), None
    return (held if size <= room else read()), size


def _first(pieces: Iterable[Piece], n_bytes: int) -> Iterator[Piece]:
    for piece in pieces:
        yield memoryview(piece)[:n_bytes]
        if (n_bytes := n_bytes - len(piece)) <= 0:
            return


def _cut_up(pieces: Iterable[Piece]) -> Iterator[memoryview]:
    """Small pieces leave little in the network's buffers when a download is revoked."""
    for piece in pieces:
        whole = memoryview(piece)
        yield from (whole[start : start + _SENT_SIZE] for start in range(0, len(piece), _SENT_SIZE))

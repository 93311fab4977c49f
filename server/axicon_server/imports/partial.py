"""One upload that can be resumed: the bytes that have come, and a record of what they are."""

import asyncio
import contextlib
import datetime
import hashlib
import os
import time
from collections.abc import AsyncIterator, Callable
from pathlib import Path

from fastapi import HTTPException
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from axicon._files import require_space, watching_space, write_durably
from axicon._store.disk import BLOCK, in_blocks
from axicon_client._records import Imported
from axicon_server.quota.claims import Claim

_KEPT_FOR = 24 * 3600
_PIECE_SIZE = 1 << 20
_STALLED_AFTER = 2.0
_LONGEST_WAIT = 10.0


class Record(BaseModel):
    """`metadata` is the header as it came, and `sha256` is set once all of the file matches it.

    `outcome` is noted just before the catalogue commits it, with the `acceptance` that asked for
    it. A sender who never got the answer can thus ask again, and not store the file twice.
    """

    owner: str | None
    name: str
    size: int
    metadata: str
    modified: str | None = None
    study_id: str | None = None
    sha256: str | None = None
    is_study: bool = False
    acceptance: str | None = None
    outcome: Imported | None = None

    @property
    def disk_size(self) -> int:
        return in_blocks(self.size) + BLOCK


class PartialUpload:
    """Once the file is stored, only the record is left. No file stays open between writes."""

    def __init__(self, folder: Path, upload_id: str, record: Record, claim: Claim) -> None:
        self.id, self.record, self.claim = upload_id, record, claim
        self.file, self.record_file = folder / f"{upload_id}.part", folder / f"{upload_id}.json"
        self.offset, self.touched, self.is_stored = 0, time.time(), False
        self.busy = asyncio.Lock()
        self._waiting: tuple[float, asyncio.Timeout] | None = None

    @property
    def expires(self) -> datetime.datetime:
        return datetime.datetime.fromtimestamp(int(self.touched + _KEPT_FOR), datetime.UTC)

    @property
    def has_expired(self) -> bool:
        return time.time() > self.touched + _KEPT_FOR

    def create(self) -> None:
        with watching_space(self.file.parent):
            self.file.touch()
        self.note()

    def recover(self) -> None:
        """Learn from the files how far an earlier server came."""
        self.touched = self.record_file.stat().st_mtime
        if self.file.exists():
            facts = self.file.stat()
            self.offset, self.touched = facts.st_size, max(self.touched, facts.st_mtime)
            self.claim.size = self.record.disk_size
        else:
            self.offset, self.is_stored = self.record.size, True

    def note(self, **changes: object) -> None:
        """Change the record, on disk too."""
        record = self.record.model_copy(update=changes)
        write_durably(self.record_file, record.model_dump_json().encode())
        self.record, self.touched = record, time.time()

    @contextlib.asynccontextmanager
    async def held(self) -> AsyncIterator[None]:
        """Be the one request that uses it.

        The server is not told when a link dies, so a request that is still waiting for the old
        link's bytes is ended in favour of this one.
        """
        begun = time.monotonic()
        while not await self._try_to_hold():
            if self._waiting:
                since, deadline = self._waiting
                if time.monotonic() - since > _STALLED_AFTER and not deadline.expired():
                    deadline.reschedule(0)
            if time.monotonic() - begun > _LONGEST_WAIT:
                raise HTTPException(423, "Another request is using this upload. Try again later.")
        try:
            yield
        finally:
            self.busy.release()

    async def append(self, body: AsyncIterator[bytes]) -> None:
        """Add a body, or as much of it as comes."""
        piece = bytearray()
        try:
            while (received := await self._next(body)) is not None:
                piece += received
                if len(piece) >= _PIECE_SIZE:
                    full, piece = piece, bytearray()
                    await run_in_threadpool(self._write, full)
        finally:
            await run_in_threadpool(self._write, piece, sync=True)

    def hash(self, check: Callable[[], None]) -> str:
        """Return the SHA-256 of what is on disk, unless `check` raises meanwhile."""
        digest = hashlib.sha256()
        with self.file.open("rb") as file:
            while piece := file.read(_PIECE_SIZE):
                check()
                digest.update(piece)
        return digest.hexdigest()

    async def _try_to_hold(self) -> bool:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_STALLED_AFTER / 8):
                return await self.busy.acquire()
        return False

    async def _next(self, body: AsyncIterator[bytes]) -> bytes | None:
        try:
            async with asyncio.timeout(None) as deadline:
                self._waiting = time.monotonic(), deadline
                return await anext(body, None)
        except TimeoutError:
            detail = "This request stalled, and a later one has taken over its upload."
            raise HTTPException(408, detail, headers={"Connection": "close"}) from None
        finally:
            self._waiting = None

    def _write(self, piece: bytearray, *, sync: bool = False) -> None:
        require_space(self.file.parent, len(piece))
        with watching_space(self.file.parent), self.file.open("r+b") as file:
            file.seek(self.offset)
            file.write(piece)
            file.flush()
            if sync:
                os.fsync(file.fileno())
        self.offset, self.touched = self.offset + len(piece), time.time()

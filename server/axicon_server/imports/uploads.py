"""The uploads that can be resumed. Each is its sender's alone, and outlives a restart."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator
from pathlib import Path

from fastapi import HTTPException
from fastapi.concurrency import run_in_threadpool

from axicon._files import make_folder, remove_file
from axicon._store.disk import BLOCK, in_blocks
from axicon_server.access.caller import Caller
from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import new_id
from axicon_server.imports.partial import PartialUpload, Record
from axicon_server.imports.staged import Staged
from axicon_server.quota.claims import Claim
from axicon_server.quota.service import claim_room
from axicon_server.scratch import Scratch

_log = logging.getLogger(__name__)

_MOST_EACH = 64
_IDLE_AFTER = 60.0
_GONE = "There is no such upload. One is kept for a day after its last byte. Begin it again."


class Uploads:
    """All of an upload's size counts toward the quota while it goes on, so it has room to end.

    One that has fallen silent counts only for what has arrived, and holds nobody else's room.
    """

    def __init__(self, archive: Archive, scratch: Scratch) -> None:
        self._archive, self._scratch = archive, scratch
        self._folder = archive.folders.root / "uploads"
        self._uploads: dict[str, PartialUpload] = {}
        self._leftovers: set[Path] = set()
        self._adding = asyncio.Lock()

    @contextlib.asynccontextmanager
    async def open(self) -> AsyncIterator[None]:
        await run_in_threadpool(self._recover)
        await self._sweep()
        sweeping = asyncio.create_task(self._keep_sweeping())
        try:
            yield
        finally:
            sweeping.cancel()
            for upload in self._uploads.values():
                upload.claim.release()

    def of(self, caller: Caller) -> list[PartialUpload]:
        """Return a person's uploads, the one that was used last first."""
        own = (u for u in self._uploads.values() if u.record.owner == caller.user_id)
        return sorted((u for u in own if not u.has_expired), key=lambda upload: -upload.touched)

    def find(self, caller: Caller, upload_id: str) -> PartialUpload | None:
        return next((upload for upload in self.of(caller) if upload.id == upload_id), None)

    def get(self, caller: Caller, upload_id: str) -> PartialUpload:
        if not (upload := self.find(caller, upload_id)):
            raise HTTPException(404, _GONE)
        return upload

    @contextlib.asynccontextmanager
    async def held(self, caller: Caller, upload_id: str) -> AsyncIterator[PartialUpload]:
        async with self.get(caller, upload_id).held():
            yield self.get(caller, upload_id)  # It may have been dropped meanwhile.

    async def add(self, caller: Caller, record: Record) -> PartialUpload:
        """Begin an upload. The caller's oldest idle one makes way, if they have too many."""
        async with self._adding:
            if len(own := self.of(caller)) >= _MOST_EACH:
                if not (idle := list(filter(self._is_idle, own))):
                    detail = f"You have {_MOST_EACH} uploads under way. Wait for one to end."
                    raise HTTPException(429, detail, headers={"Retry-After": "5"})
                await self.drop(min(idle, key=lambda old: (not old.is_stored, old.touched)))
            upload = PartialUpload(self._folder, new_id(), record, Claim(self._folder.parent))
            self._uploads[upload.id] = upload
        try:
            await run_in_threadpool(claim_room, self._archive, upload.claim, record.disk_size)
            await run_in_threadpool(make_folder, self._folder)
            await run_in_threadpool(upload.create)
        except Exception:
            await self.drop(upload)
            raise
        return upload

    async def keep_only_record(self, upload: PartialUpload) -> None:
        """Drop the bytes, and any review of them."""
        upload.is_stored = True
        # This comes first, since Windows cannot remove a file that the previewer has open.
        if staged := self._scratch.find(Staged, upload.id):
            await self._scratch.drop(staged)
        await run_in_threadpool(self._remove, upload.file)
        upload.claim.release()

    async def drop(self, upload: PartialUpload) -> None:
        self._uploads.pop(upload.id, None)
        await run_in_threadpool(self._remove, upload.record_file)
        await self.keep_only_record(upload)

    def _is_in_use(self, upload: PartialUpload) -> bool:
        staged = self._scratch.find(Staged, upload.id)
        return upload.busy.locked() or bool(staged and staged.busy.locked())

    def _is_idle(self, upload: PartialUpload) -> bool:
        is_old = upload.is_stored or time.time() - upload.touched > _IDLE_AFTER
        return is_old and not self._is_in_use(upload)

    def _recover(self) -> None:
        self._leftovers = set(self._folder.iterdir()) if self._folder.exists() else set()
        for path in [path for path in self._leftovers if path.suffix == ".json"]:
            try:
                record = Record.model_validate_json(path.read_bytes())
                upload = PartialUpload(self._folder, path.stem, record, Claim(self._folder.parent))
                upload.recover()
            except (OSError, ValueError) as error:
                _log.warning("The upload %s is damaged, and must begin again: %s", path.stem, error)
                continue
            if record.outcome or not upload.is_stored:
                self._uploads[upload.id] = upload
                self._leftovers -= {upload.file, upload.record_file}

    async def _keep_sweeping(self) -> None:
        while True:
            await asyncio.sleep(60)
            await self._sweep()

    async def _sweep(self) -> None:
        for upload in list(self._uploads.values()):
            if upload.has_expired and not self._is_in_use(upload):
                await self.drop(upload)
            elif self._is_idle(upload) and upload.offset < upload.record.size:
                upload.claim.size = in_blocks(upload.offset) + BLOCK
        for path in self._leftovers.copy():
            await run_in_threadpool(self._remove, path)

    def _remove(self, path: Path) -> None:
        """What cannot be removed now, as an open file on Windows, is left for the next sweep."""
        self._leftovers.add(path)
        with contextlib.suppress(OSError):
            remove_file(path)
            self._leftovers.discard(path)

"""Files that are kept for a while and for one caller: imports under review, and exports."""

import asyncio
import contextlib
import shutil
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from fastapi import HTTPException
from fastapi.concurrency import run_in_threadpool

from axicon_server.access.caller import Caller
from axicon_server.archive.tables import new_id

_KEPT_FOR = 3600.0
_MOST_EACH = 16


@dataclass(kw_only=True)
class Held:
    """Something with a folder of its own. It is never swept away while it is `busy`."""

    id: str = field(default_factory=new_id)
    folder: Path = Path()
    busy: asyncio.Lock = field(default_factory=asyncio.Lock)
    touched: float = field(default_factory=time.monotonic)

    async def end(self) -> None:
        """Stop whatever works on the folder."""


_Kind = TypeVar("_Kind", bound=Held)


class Scratch:
    """A restart empties it, and so does an hour with no use."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._held: dict[str, tuple[str | None, Held]] = {}

    @contextlib.asynccontextmanager
    async def open(self) -> AsyncIterator[None]:
        await run_in_threadpool(shutil.rmtree, self._root, ignore_errors=True)
        sweeping = asyncio.create_task(self._sweep())
        try:
            yield
        finally:
            sweeping.cancel()
            await asyncio.gather(*map(self.drop, self.all(Held)))

    async def add(self, caller: Caller, item: _Kind) -> _Kind:
        """Give an item its folder. The caller's oldest makes way, if they have too many."""
        own = [held for owner, held in self._held.values() if owner == _owner(caller)]
        if len(own) >= _MOST_EACH:
            if not (idle := [held for held in own if not held.busy.locked()]):
                raise HTTPException(
                    429, f"You have {_MOST_EACH} imports or exports under way. Wait for one to end."
                )
            await self.drop(min(idle, key=lambda held: held.touched))
        item.folder = self._root / item.id
        self._held[item.id] = _owner(caller), item
        await run_in_threadpool(item.folder.mkdir, parents=True)
        return item

    def get(self, caller: Caller, kind: type[_Kind], item_id: str) -> _Kind:
        owner, item = self._held.get(item_id, (None, None))
        if not isinstance(item, kind) or owner != _owner(caller):
            raise HTTPException(404, "It is gone. Imports and exports are kept for an hour.")
        item.touched = time.monotonic()
        return item

    def all(self, kind: type[_Kind]) -> list[_Kind]:
        return [item for _, item in self._held.values() if isinstance(item, kind)]

    async def drop(self, item: Held) -> None:
        self._held.pop(item.id, None)
        await item.end()
        await run_in_threadpool(shutil.rmtree, item.folder, ignore_errors=True)

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(60)
            for item in self.all(Held):
                if item.busy.locked():
                    item.touched = time.monotonic()
                elif time.monotonic() - item.touched > _KEPT_FOR:
                    await self.drop(item)


def _owner(caller: Caller) -> str | None:
    return caller.user_id or caller.token_id

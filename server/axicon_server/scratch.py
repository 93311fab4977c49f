"""Files that are kept for a while and for one caller: imports under review, and exports."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, TypeVar

from fastapi import HTTPException
from fastapi.concurrency import run_in_threadpool

from axicon._files import remove_folder
from axicon_server.access.caller import Caller
from axicon_server.archive.tables import new_id

_KEPT_FOR = 3600.0


@dataclass(kw_only=True)
class Held:
    """Something with a folder of its own. It is never swept away while it is `busy`."""

    most_each: ClassVar[int] = 16
    """How many of this kind one caller may have."""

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
        await run_in_threadpool(_remove, self._root)
        sweeping = asyncio.create_task(self._sweep())
        try:
            yield
        finally:
            sweeping.cancel()
            await asyncio.gather(*map(self.drop, self.all(Held)))

    async def add(self, caller: Caller, item: _Kind) -> _Kind:
        """Give an item its folder. The caller's oldest makes way, if they have too many such."""
        own = [held for owner, held in self._held.values() if owner == _owner(caller)]
        own = [held for held in own if type(held) is type(item)]
        if len(own) >= item.most_each:
            if not (idle := [held for held in own if not held.busy.locked()]):
                raise HTTPException(
                    429,
                    f"You have {item.most_each} imports or exports under way. Wait for one to end.",
                )
            await self.drop(min(idle, key=lambda held: held.touched))
        item.folder = self._root / item.id
        self._held[item.id] = _owner(caller), item
        await run_in_threadpool(item.folder.mkdir, parents=True, exist_ok=True)
        return item

    def get(self, caller: Caller, kind: type[_Kind], item_id: str) -> _Kind:
        owner, item = self._held.get(item_id, (None, None))
        if not isinstance(item, kind) or owner != _owner(caller):
            raise HTTPException(404, "It is gone. Imports and exports are kept for an hour.")
        item.touched = time.monotonic()
        return item

    def find(self, kind: type[_Kind], item_id: str) -> _Kind | None:
        """Return an item, whoever it belongs to."""
        return next((item for item in self.all(kind) if item.id == item_id), None)

    def all(self, kind: type[_Kind]) -> list[_Kind]:
        return [item for _, item in self._held.values() if isinstance(item, kind)]

    async def drop(self, item: Held) -> None:
        self._held.pop(item.id, None)
        await item.end()
        await run_in_threadpool(_remove, item.folder)

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(60)
            for item in self.all(Held):
                if item.busy.locked():
                    item.touched = time.monotonic()
                elif time.monotonic() - item.touched > _KEPT_FOR:
                    await self.drop(item)


def _remove(folder: Path) -> None:
    with contextlib.suppress(OSError):  # The next start tries again.
        remove_folder(folder)


def _owner(caller: Caller) -> str | None:
    return caller.user_id or caller.token_id

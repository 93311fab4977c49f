"""Ending the lease of a person who has been disabled, by this process or from a shell."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from fastapi.concurrency import run_in_threadpool
from sqlalchemy import select

from axicon import AxiconError
from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import UserRow
from axicon_server.scanners.registry import Registry

_CHECK_EVERY = 1.5


@contextlib.asynccontextmanager
async def vacating(archive: Archive, registry: Registry) -> AsyncIterator[None]:
    def disabled() -> set[str]:
        with archive.catalogue.reading() as session:
            return set(session.scalars(select(UserRow.name).where(UserRow.disabled)))

    async def watch() -> None:
        while True:
            await asyncio.sleep(_CHECK_EVERY)
            if held := [room for room in registry.rooms() if room.holder]:
                with contextlib.suppress(AxiconError):  # A database that is away ends no lease.
                    names = await run_in_threadpool(disabled)
                    for room in held:
                        if room.holder in names:
                            room.vacate()

    watching = asyncio.create_task(watch())
    try:
        yield
    finally:
        watching.cancel()

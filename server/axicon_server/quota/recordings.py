"""Ending recordings at the quota. Frames that a station has taken are never refused for it."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator

from fastapi import HTTPException
from fastapi.concurrency import run_in_threadpool

from axicon import AxiconError
from axicon._files import in_bytes
from axicon_server.archive.archive import Archive
from axicon_server.quota.service import ADVICE, room_left
from axicon_server.scanners.privacy import end_recording
from axicon_server.scanners.registry import Feed, Registry

_log = logging.getLogger(__name__)

_CHECK_EVERY = 0.5


@contextlib.asynccontextmanager
async def ending_recordings(archive: Archive, registry: Registry) -> AsyncIterator[None]:
    """During the block, stop every recording once it and the stations' spools fill the quota."""

    async def watch() -> None:
        while archive.quota is not None:
            await asyncio.sleep(_CHECK_EVERY)
            if registry.running_recordings():
                with contextlib.suppress(AxiconError):  # A database that is away stops nothing.
                    left = await run_in_threadpool(room_left, archive) or 0
                    if left <= sum(feed.recorder.backlog for feed in registry.feeds()):
                        await asyncio.gather(*(_stop(archive, feed) for feed in registry.feeds()))

    watching = asyncio.create_task(watch())
    try:
        yield
    finally:
        watching.cancel()


async def _stop(archive: Archive, feed: Feed) -> None:
    if (take := feed.recorder.take) and take.active:
        why = f"It was stopped at the storage quota of {in_bytes(archive.quota or 0)}. {ADVICE}"
        with contextlib.suppress(AxiconError, HTTPException):  # The next round tries again.
            await end_recording(archive, feed, why)
            _log.warning("The scanner %s was recording. %s", feed.scanner.id, why)

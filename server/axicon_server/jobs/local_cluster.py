"""A server's own cluster: a scheduler in its process, and workers beside it."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator

from axicon._methods.threads import available_cores
from axicon_server.archive.folders import Folders
from axicon_server.children import child, fate
from axicon_server.jobs.cluster import own_security, scheduler
from axicon_server.options import LOOPBACK

_log = logging.getLogger(__name__)

_RESTART_AFTER = 1.0


@contextlib.asynccontextmanager
async def local_cluster(folders: Folders, n_workers: int) -> AsyncIterator[str]:
    """Yield the scheduler's address. The workers share the cores, and one that dies is replaced."""
    async with scheduler(own_security(folders.cluster_key), LOOPBACK, 0) as running:
        threads = max(available_cores() // max(n_workers, 1), 1)
        orders = {"address": running.address, "data_dir": str(folders.root), "threads": threads}
        keepers = [asyncio.create_task(_keep_worker(orders)) for _ in range(n_workers)]
        try:
            yield running.address
        finally:
            for keeper in keepers:
                keeper.cancel()
            await asyncio.gather(*keepers, return_exceptions=True)


async def _keep_worker(orders: dict[str, object]) -> None:
    while True:
        async with child("axicon_server.jobs.local_worker", orders) as process:
            _log.warning("A worker %s. Starting another.", fate(await process.wait()))
        await asyncio.sleep(_RESTART_AFTER)

"""A server's own cluster: a scheduler in its process, and workers beside it."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from axicon._methods.threads import available_cores
from axicon_server.archive.folders import Folders
from axicon_server.jobs.cluster import own_security, scheduler
from axicon_server.jobs.supervisor import keep_worker
from axicon_server.options import LOOPBACK


@contextlib.asynccontextmanager
async def local_cluster(folders: Folders, n_workers: int) -> AsyncIterator[str]:
    """Yield the scheduler's address. The workers share the cores, and a lost one is replaced."""
    keys = own_security(folders.cluster_key)
    async with scheduler(keys, LOOPBACK, 0) as running:
        threads = max(available_cores() // max(n_workers, 1), 1)
        orders = {"address": running.address, "data_dir": str(folders.root), "threads": threads}
        keepers = [
            asyncio.create_task(keep_worker(orders | {"outside": False}, keys))
            for _ in range(n_workers)
        ]
        try:
            yield running.address
        finally:
            for keeper in keepers:
                keeper.cancel()
            await asyncio.gather(*keepers, return_exceptions=True)

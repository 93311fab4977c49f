"""Running a station as a child process."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from axicon_client._messages import Scanner
from axicon_server.children import child, fate
from axicon_server.scanners.registry import Feed, Registry
from axicon_server.settings import OwnStation
from axicon_station._station import STARTING


@contextlib.asynccontextmanager
async def running(station: OwnStation, registry: Registry) -> AsyncIterator[None]:
    """Start the station, say so if it dies, and stop it at the end."""
    feed = registry.enrol(
        Scanner(id=station.id, name=station.name, state="starting", message=STARTING)
    )
    async with child("axicon_station._child", vars(station)) as process:
        watching = asyncio.create_task(_report_death(process, feed))
        try:
            yield
        finally:
            watching.cancel()


async def _report_death(process: asyncio.subprocess.Process, feed: Feed) -> None:
    how = fate(await process.wait())
    feed.lose(f"The station's process {how}. Restart the server to scan again.")

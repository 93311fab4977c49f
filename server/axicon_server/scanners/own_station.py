"""Running a station as a child process."""

import asyncio
import contextlib
import json
import signal
import subprocess
import sys
from collections.abc import AsyncIterator

from axicon_client._messages import Scanner
from axicon_server.scanners.registry import Feed, Registry
from axicon_server.settings import OwnStation
from axicon_station._station import STARTING

_GRACE = 2.0


@contextlib.asynccontextmanager
async def running(station: OwnStation, key: str, registry: Registry) -> AsyncIterator[None]:
    """Start the station, say so if it dies, and stop it at the end."""
    feed = registry.enrol(
        Scanner(id=station.id, name=station.name, state="starting", message=STARTING)
    )
    # -P keeps a stray module in the working directory from being imported.
    process = await asyncio.create_subprocess_exec(
        sys.executable,
        "-P",
        "-m",
        "axicon_station._child",
        stdin=subprocess.PIPE,
        start_new_session=True,
    )
    assert process.stdin is not None
    process.stdin.write(json.dumps({**vars(station), "key": key}).encode() + b"\n")
    watching = asyncio.create_task(_report_death(process, feed))
    try:
        yield
    finally:
        watching.cancel()
        process.stdin.close()
        try:
            await asyncio.wait_for(process.wait(), _GRACE)
        except TimeoutError:
            process.kill()
            await process.wait()


async def _report_death(process: asyncio.subprocess.Process, feed: Feed) -> None:
    code = await process.wait()
    if code < 0:
        how = f"was ended by signal {-code} ({signal.strsignal(-code)})"
    else:
        how = f"exited with status {code}"
    feed.lose(f"The station's process {how}. Restart the server to scan again.")

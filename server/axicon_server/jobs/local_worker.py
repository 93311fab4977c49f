"""A worker's own process, which a server or `axicon worker` starts and supervises."""

import asyncio
import contextlib
import importlib
import logging
from pathlib import Path
from typing import Any

import psutil

from axicon._logs import start_logging
from axicon._orders import take_orders
from axicon_server.archive.folders import Folders
from axicon_server.jobs import watchdog
from axicon_server.options import LOOPBACK

_NICENESS = 10
_CLUSTER = "axicon_server.jobs.cluster"


def main() -> None:
    """Run until the supervisor ends."""
    orders = take_orders()
    start_logging()
    if orders["outside"]:
        logging.getLogger(_CLUSTER).setLevel(logging.INFO)
    else:
        logging.getLogger(_CLUSTER).disabled = True  # The server reports it.
        with contextlib.suppress(psutil.AccessDenied):  # It gives way to the live view.
            psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", _NICENESS))

    async def run() -> None:
        await asyncio.gather(watchdog.watch(), _work(orders))

    asyncio.run(run())


async def _work(orders: dict[str, Any]) -> None:
    # Imports from a network's disk can take longer than the supervisor waits for a sign of life.
    for module in (_CLUSTER, "axicon_server.jobs.tasks"):
        await asyncio.to_thread(importlib.import_module, module)
    await asyncio.to_thread(watchdog.count_compiling_as_progress)
    from axicon_server.jobs.cluster import outside_security, own_security, work

    folders = Folders(Path(orders["data_dir"]))
    if orders["outside"]:
        keys, host = outside_security(folders.cluster_key, "worker"), None
    else:
        keys, host = own_security(folders.cluster_key), LOOPBACK
    place = {"name": orders["name"], "host": host, "ports": orders.get("ports")}
    await work(orders["address"], keys, folders, orders["threads"], **place)


if __name__ == "__main__":
    main()

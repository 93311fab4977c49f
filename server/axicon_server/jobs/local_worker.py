"""A worker that a server starts for itself. It gives way to the live view."""

import asyncio
import contextlib
import logging
from pathlib import Path

import psutil

from axicon._logs import start_logging
from axicon._orders import take_orders
from axicon_server.archive.folders import Folders
from axicon_server.options import LOOPBACK

_NICENESS = 10


def main() -> None:
    """Run until the server ends."""
    orders = take_orders()
    start_logging()
    with contextlib.suppress(psutil.AccessDenied):
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", _NICENESS))

    from axicon_server.jobs.cluster import own_security, work

    logging.getLogger("axicon_server.jobs.cluster").disabled = True  # The server reports it.
    folders = Folders(Path(orders["data_dir"]))
    keys = own_security(folders.cluster_key)
    asyncio.run(work(orders["address"], keys, folders, orders["threads"], LOOPBACK))


if __name__ == "__main__":
    main()

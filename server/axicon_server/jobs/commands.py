"""`axicon scheduler` and `axicon worker`. Dask is imported late, to keep `--help` quick."""

import asyncio
import contextlib
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from axicon import InputError
from axicon._cli.log_options import LogFormatOption
from axicon._logs import start_logging
from axicon._methods.threads import available_cores
from axicon_server.options import LOOPBACK, DataDir, Host, Port, data_directory

if TYPE_CHECKING:
    from axicon_server.archive.folders import Folders


def scheduler(
    host: Host = LOOPBACK,
    port: Port = 8786,
    data_dir: DataDir = None,
    log_format: LogFormatOption = "text",
) -> None:
    """Run a Dask scheduler, for `axicon serve --scheduler` and `axicon worker` to dial."""
    start_logging(log_format)
    folders = _folders(data_dir)
    from axicon_server.jobs import cluster

    keys = cluster.outside_security(folders.cluster_key, "scheduler")

    async def run() -> None:
        try:
            running = await cluster.scheduler(keys, host, port)
        except (OSError, RuntimeError) as error:
            cause = error.__cause__ or error
            raise InputError(f"Cannot listen on {host}, port {port}: {cause}.") from error
        async with running:
            typer.echo(f"The scheduler is at {running.address}. Ctrl-C stops it.")
            await running.finished()

    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(run())


def worker(
    scheduler: Annotated[str, typer.Option(help="The scheduler's address, as tls://HOST:8786.")],
    threads: Annotated[int | None, typer.Option(min=1, help="The default is every core.")] = None,
    data_dir: DataDir = None,
    log_format: LogFormatOption = "text",
    worker_port: Annotated[
        str | None,
        typer.Option(
            metavar="FIRST[:LAST]",
            help="The port at which the scheduler reaches this worker, or a range such as "
            "9000:9100, of which it takes the first that is free. The default is any port.",
        ),
    ] = None,
) -> None:
    """Reconstruct a server's recordings. --data-dir is its data directory, mounted here."""
    from axicon_server.jobs.cluster_key import scheduler_address

    start_logging(log_format)
    address, ports = scheduler_address(scheduler), _checked_ports(worker_port)
    folders = _folders(data_dir)
    from axicon_server.jobs.cluster import outside_security
    from axicon_server.jobs.supervisor import keep_worker

    keys = outside_security(folders.cluster_key, "worker")
    orders = {"address": address, "data_dir": str(folders.root), "ports": ports, "outside": True}
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(keep_worker(orders | {"threads": threads or available_cores()}, keys))


def _checked_ports(text: str | None) -> str | None:
    if text is None:
        return None
    if found := re.fullmatch(r"([0-9]{1,5})(?:[:-]([0-9]{1,5}))?", text.strip()):
        first, last = int(found[1]), int(found[2] or found[1])
        if 0 < first <= last <= 65535:
            return f"{first}:{last}" if first < last else str(first)
    raise InputError(
        f"--worker-port is {text!r}. Give a port from 1 to 65535, or a rising range such as "
        "9000:9100."
    )


def _folders(data_dir: Path | None) -> "Folders":
    from axicon_server.archive.folders import Folders
    from axicon_server.jobs.cluster_key import check_cluster_key

    folders = Folders(data_directory(data_dir))
    check_cluster_key(folders.cluster_key)
    return folders

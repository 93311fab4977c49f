"""`axicon scheduler` and `axicon worker`. Dask is imported late, to keep `--help` quick."""

import asyncio
import contextlib
import logging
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
) -> None:
    """Reconstruct a server's recordings. --data-dir is its data directory, mounted here."""
    from axicon_server.jobs.cluster_key import scheduler_address

    start_logging(log_format)
    address, folders = scheduler_address(scheduler), _folders(data_dir)
    from axicon_server.jobs import cluster

    keys = cluster.outside_security(folders.cluster_key, "worker")
    logging.getLogger(cluster.__name__).setLevel(logging.INFO)
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(cluster.work(address, keys, folders, threads or available_cores()))


def _folders(data_dir: Path | None) -> "Folders":
    from axicon_server.archive.folders import Folders
    from axicon_server.jobs.cluster_key import check_cluster_key

    folders = Folders(data_directory(data_dir))
    check_cluster_key(folders.cluster_key)
    return folders

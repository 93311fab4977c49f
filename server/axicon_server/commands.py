"""`axicon serve` and `axicon demo`. FastAPI is imported late, to keep `axicon --help` quick."""

from pathlib import Path
from typing import Annotated, Any

import typer

from axicon._cli.file_options import FileOptions, with_file_options
from axicon_server.options import LOOPBACK, Database, DataDir, Host, Port, data_directory
from axicon_server.settings import MAX_UPLOAD, Cluster, OwnStation, Settings
from axicon_station._command import (
    BUFFER_MB,
    BufferOption,
    CacheOption,
    FrameRateOption,
    ProbeOption,
    driver_options,
)
from axicon_station._driver import open_driver

_PORT = 8470
_GB = 1e9

_Scheduler = Annotated[
    str | None,
    typer.Option(help="A Dask scheduler, as tls://HOST:8786, in place of the local cluster."),
]
_Workers = Annotated[
    int, typer.Option(min=0, max=256, help="The local cluster's processes, which share the cores.")
]
_MaxUpload = Annotated[float, typer.Option(min=0, max=1e6, help="The largest upload, in GB.")]


def serve(
    host: Host = LOOPBACK,
    port: Port = _PORT,
    data_dir: DataDir = None,
    database: Database = None,
    scheduler: _Scheduler = None,
    workers: _Workers = 1,
    max_upload: _MaxUpload = MAX_UPLOAD / _GB,
) -> None:
    """Run the server, for stations and viewers to connect to."""
    _run(host, port, data_dir, database, Cluster(scheduler, workers), max_upload, None)


@with_file_options
def demo(
    file: Annotated[Path | None, typer.Argument(help="A file to replay.")] = None,
    *,
    host: Host = LOOPBACK,
    port: Port = _PORT,
    data_dir: DataDir = None,
    database: Database = None,
    scheduler: _Scheduler = None,
    workers: _Workers = 1,
    max_upload: _MaxUpload = MAX_UPLOAD / _GB,
    probe: ProbeOption = None,
    frame_rate: FrameRateOption = None,
    cache_dir: CacheOption = None,
    buffer: BufferOption = BUFFER_MB,
    file_options: FileOptions,
) -> None:
    """Run the server with a scanner already scanning: simulated, or FILE replayed."""
    driver = "simulated" if file is None else "replay"
    options = driver_options(
        driver, cache_dir, file=file, probe=probe, frame_rate=frame_rate, **file_options
    )
    station = {
        "id": "demo",
        "name": open_driver(driver, options).name,  # A bad file or option ends here.
        "driver": driver,
        "options": options,
        "spool": str(data_directory(data_dir) / "spool"),
        "buffer": buffer * 1_000_000,
    }
    _run(host, port, data_dir, database, Cluster(scheduler, workers), max_upload, station)


def _run(
    host: str,
    port: int,
    data_dir: Path | None,
    database: str | None,
    cluster: Cluster,
    max_upload: float,
    station: dict[str, Any] | None,
) -> None:
    from axicon_server.access import load_key
    from axicon_server.archive.archive import Archive
    from axicon_server.jobs.cluster_key import make_cluster_key, scheduler_address
    from axicon_server.serving import listen, local_url, serve_forever

    if not max_upload >= 0:
        raise typer.BadParameter("it is not a number", param_hint="--max-upload")
    if cluster.scheduler:
        cluster = Cluster(scheduler_address(cluster.scheduler))
    archive = Archive(data_directory(data_dir), database)
    key = load_key(archive.folders.secret)
    with listen(host, port) as listener, archive.serving():
        make_cluster_key(archive.folders.cluster_key)
        stations = () if station is None else (OwnStation(**station, url=local_url(listener)),)
        serve_forever(listener, Settings(key, stations, cluster, round(max_upload * _GB)), archive)

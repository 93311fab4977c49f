"""`axicon serve` and `axicon demo`. FastAPI is imported late, to keep their `--help` quick."""

import dataclasses
import logging
import math
import socket
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

import typer

from axicon._cli.file_options import FileOptions, with_file_options
from axicon._cli.groups import option_group
from axicon._cli.log_options import LogFormatOption
from axicon._logs import start_logging
from axicon_client._messages import SettingsChange
from axicon_server.options import LOOPBACK, PORT, Database, DataDir, Host, Port, data_directory
from axicon_server.settings import MAX_UPLOAD, Cluster, OwnStation, Settings
from axicon_station._command import (
    CacheOption,
    FrameRateOption,
    PhantomOption,
    ProbeOption,
    driver_options,
)
from axicon_station._driver import open_driver
from axicon_station._listening import listen
from axicon_station._options import StationOptions, with_station_options
from axicon_station._scan_options import with_scan_options

_GB = 1e9
_DEMO_SCANNER = "demo"


@dataclasses.dataclass(frozen=True, kw_only=True)
class _ServerOptions:
    host: Host = LOOPBACK
    port: Port = PORT
    data_dir: DataDir = None
    database: Database = None
    url: Annotated[
        str | None, typer.Option(help="The address that people use, if a proxy stands before it.")
    ] = None
    allow_host: Annotated[
        list[str] | None, typer.Option(help="Another name to answer to. Repeat it for more.")
    ] = None
    trusted_proxy: Annotated[
        list[str] | None,
        typer.Option(help="An address whose X-Forwarded headers count. The default is loopback."),
    ] = None
    scheduler: Annotated[
        str | None,
        typer.Option(help="A Dask scheduler, as tls://HOST:8786, in place of the local cluster."),
    ] = None
    workers: Annotated[
        int,
        typer.Option(min=0, max=256, help="The local cluster's processes, which share the cores."),
    ] = 1
    max_upload: Annotated[
        float, typer.Option(min=0, max=1e6, help="The largest upload, in GB.")
    ] = MAX_UPLOAD / _GB
    quota: Annotated[
        float | None,
        typer.Option(
            min=0, max=1e9, help="The most to store, in GB. The default is the whole disk."
        ),
    ] = None
    log_format: LogFormatOption = "text"


_with_server_options = option_group("server", _ServerOptions)


@_with_server_options
def serve(*, server: _ServerOptions) -> None:
    """Run the server, for stations and viewers to connect to."""
    _run(server, None)


@with_file_options
@with_scan_options
@with_station_options
@_with_server_options
def demo(
    file: Annotated[Path | None, typer.Argument(help="A file to replay.")] = None,
    *,
    probe: ProbeOption = None,
    phantom: PhantomOption = None,
    frame_rate: FrameRateOption = None,
    cache_dir: CacheOption = None,
    station_options: StationOptions,
    server: _ServerOptions,
    first: SettingsChange,
    file_options: FileOptions,
) -> None:
    """Serve a scan at once, of a simulated phantom or of FILE in a loop."""
    driver = "simulated" if file is None else "replay"
    simulated = {"probe": probe, "phantom": phantom}
    options = driver_options(
        driver, cache_dir, file=file, frame_rate=frame_rate, **simulated | file_options
    )
    if port := station_options.igtl_port:
        listen(station_options.igtl_host, port, "OpenIGTLink").close()  # A busy port ends here.
    station = {
        "id": _DEMO_SCANNER,
        "name": open_driver(driver, options).name,  # A bad file or option ends here.
        "driver": driver,
        "options": options,
        "spool": str(data_directory(server.data_dir) / "spool"),
        "station_options": dataclasses.asdict(station_options),
        "settings": first.model_dump_json(),
    }
    _run(server, station)


def _run(options: _ServerOptions, station: dict[str, Any] | None) -> None:
    from axicon_server import serving
    from axicon_server.accounts.first_run import starting_secrets
    from axicon_server.archive.archive import Archive
    from axicon_server.jobs.cluster_key import make_cluster_key, scheduler_address

    for name, size in (("--max-upload", options.max_upload), ("--quota", options.quota or 0)):
        if math.isnan(size):
            raise typer.BadParameter("it is not a number", param_hint=name)
    start_logging(options.log_format)
    if "*" in (options.trusted_proxy or ()):
        logging.getLogger(__name__).warning(
            "With --trusted-proxy *, any client can forge its address in the audit log, and evade "
            "the limit on sign-ins. Give the proxy's own address."
        )
    cluster = Cluster(options.scheduler and scheduler_address(options.scheduler), options.workers)
    url = options.url and serving.public_url(options.url)
    hosts = [options.host, socket.gethostname(), *(options.allow_host or ())]
    quota = None if options.quota is None else round(options.quota * _GB)
    archive = Archive(data_directory(options.data_dir), options.database, quota)
    with serving.listen(options.host, options.port) as listener, archive.serving():
        make_cluster_key(archive.folders.cluster_key)
        local = serving.local_url(listener)
        secrets = starting_secrets(archive, _DEMO_SCANNER if station else None, url)
        settings = Settings(
            url=url or local,
            public_url=url or None,
            hosts=(*map(str.lower, hosts), str(urlsplit(url or local).hostname)),
            trusted_proxies=tuple(options.trusted_proxy or ()),
            stations=(OwnStation(**station, url=local, key=str(secrets.station)),)
            if station
            else (),
            cluster=cluster,
            max_upload=round(options.max_upload * _GB),
        )
        serving.announce(settings.url, secrets)
        serving.serve_forever(listener, settings, archive)

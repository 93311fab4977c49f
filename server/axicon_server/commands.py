"""`axicon serve` and `axicon demo`. FastAPI is imported late, to keep `axicon --help` quick."""

from pathlib import Path
from typing import Annotated, Any

import platformdirs
import typer

from axicon._cli.file_options import FileOptions, with_file_options
from axicon_server.settings import OwnStation, Settings
from axicon_station._command import CacheOption, FrameRateOption, ProbeOption, driver_options
from axicon_station._driver import open_driver

_HOST, _PORT = "127.0.0.1", 8470

_Host = Annotated[str, typer.Option(help="The address to listen on.")]
_Port = Annotated[int, typer.Option(min=0, max=65_535, help="The port. 0 picks a free one.")]
_DataDir = Annotated[
    Path | None,
    typer.Option(help="Where the server keeps its secret. The default is the user's data folder."),
]


def serve(host: _Host = _HOST, port: _Port = _PORT, data_dir: _DataDir = None) -> None:
    """Run the server, for stations and viewers to connect to."""
    _run(host, port, data_dir, None)


@with_file_options
def demo(
    file: Annotated[Path | None, typer.Argument(help="A file to replay.")] = None,
    *,
    host: _Host = _HOST,
    port: _Port = _PORT,
    data_dir: _DataDir = None,
    probe: ProbeOption = None,
    frame_rate: FrameRateOption = None,
    cache_dir: CacheOption = None,
    file_options: FileOptions,
) -> None:
    """Run the server with a scanner already scanning: simulated, or FILE replayed."""
    driver = "simulated" if file is None else "replay"
    options = driver_options(
        driver, cache_dir, file=file, probe=probe, frame_rate=frame_rate, **file_options
    )
    name = open_driver(driver, options).name  # A bad file or option ends here, in the terminal.
    _run(host, port, data_dir, {"id": "demo", "name": name, "driver": driver, "options": options})


def _run(host: str, port: int, data_dir: Path | None, station: dict[str, Any] | None) -> None:
    from axicon_server.access import load_key
    from axicon_server.serving import listen, local_url, serve_forever

    key = load_key(data_dir or platformdirs.user_data_path("axicon", False))
    with listen(host, port) as listener:
        stations = () if station is None else (OwnStation(**station, url=local_url(listener)),)
        serve_forever(listener, Settings(key, stations))

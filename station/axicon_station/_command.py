"""`axicon station`, and the driver options that `axicon demo` shares."""

import json
import threading
from pathlib import Path
from typing import Annotated, Any, Literal

import platformdirs
import typer

import axicon
from axicon._cli.file_options import FileOptions, with_file_options
from axicon._cli.log_options import LogFormatOption
from axicon._logs import start_logging
from axicon_client._commands import ServerOption, key_from_environment
from axicon_client._messages import SettingsChange
from axicon_station._driver import open_driver
from axicon_station._options import StationOptions, with_station_options
from axicon_station._scan_options import with_scan_options
from axicon_station._signals import heed_signals

ProbeOption = Annotated[
    Literal["linear", "phased", "curved", "matrix"] | None,
    typer.Option(help="The simulated scanner's probe. The default is linear."),
]
PhantomOption = Annotated[
    Literal["ats539", "vessel", "disk", "inclusion", "shear-wave", "activation", "helix"] | None,
    typer.Option(help="What the simulated scanner looks at. Only the default, ats539, is still."),
]
FrameRateOption = Annotated[
    float | None, typer.Option(help="Simulated or replayed frames a second. The default is 30.")
]
CacheOption = Annotated[
    Path | None,
    typer.Option(help="Where simulated echoes are kept. The default is the user's cache."),
]


def driver_options(driver: str, cache_dir: Path | None, **options: Any) -> dict[str, Any]:
    """Return the options that were set, as JSON would hold them."""
    if driver == "simulated":
        options["cache_dir"] = cache_dir
    return {k: str(v) if isinstance(v, Path) else v for k, v in options.items() if v is not None}


@with_file_options
@with_scan_options
@with_station_options
def station(
    server: ServerOption,
    driver: Annotated[
        str, typer.Option(help="simulated, replay, us4us, verasonics, bridge or a lab's own.")
    ],
    *,
    scanner_id: Annotated[
        str | None, typer.Option("--id", help="The scanner's id. The default is the driver's name.")
    ] = None,
    file: Annotated[Path | None, typer.Option(help="The file to replay.")] = None,
    probe: ProbeOption = None,
    phantom: PhantomOption = None,
    frame_rate: FrameRateOption = None,
    cache_dir: CacheOption = None,
    spool_dir: Annotated[
        Path | None,
        typer.Option(
            help="Where recordings wait for upload. The default is the user's data folder."
        ),
    ] = None,
    extras: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="An option of the driver."),
    ] = None,
    log_format: LogFormatOption = "text",
    station_options: StationOptions,
    first: SettingsChange,
    file_options: FileOptions,
) -> None:
    """Run one scanner, and send its live images and its recordings to a server."""
    from axicon_client._endpoint import Endpoint
    from axicon_station._station import run_station

    start_logging(log_format)
    endpoint = Endpoint.of(server, key_from_environment())
    simulated = {"probe": probe, "phantom": phantom}
    options = driver_options(
        driver, cache_dir, file=file, frame_rate=frame_rate, **simulated | file_options
    )
    scanner = open_driver(driver, options | dict(map(_parse, extras or ())))
    heed_signals(simulated=scanner.simulated)
    typer.echo(f"{scanner.name}: sending to {endpoint.url}. Ctrl-C stops it.")
    spool_dir = spool_dir or platformdirs.user_data_path("axicon-station", False)
    stop = threading.Event()
    run_station(endpoint, scanner_id or driver, scanner, stop, spool_dir, station_options, first)


def bridges(
    folder: Annotated[Path, typer.Argument(help="Where to put them. It is made if need be.")],
) -> None:
    """Copy out the scripts that connect a us4us or a Verasonics scanner to a station."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in ("us4us_bridge.py", "axicon_send.m"):
            content = (Path(__file__).with_name("bridges") / name).read_bytes()
            if (target := folder / name).exists() and target.read_bytes() != content:
                raise axicon.FileError(f"{target} is there already, and differs. Move it first.")
            target.write_bytes(content)
            typer.echo(target)
    except OSError as error:
        raise axicon.FileError(f"Cannot write to {folder}: {error.strerror}.") from error


def _parse(extra: str) -> tuple[str, Any]:
    name, equals, value = extra.partition("=")
    if not equals:
        raise axicon.InputError(f"--set is {extra!r}. Give it as NAME=VALUE.")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value

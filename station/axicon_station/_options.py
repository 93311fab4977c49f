"""The options of a station that do not depend on its driver."""

from dataclasses import dataclass
from typing import Annotated

import typer

from axicon._cli.groups import option_group


@dataclass(frozen=True, kw_only=True)
class StationOptions:
    buffer: Annotated[
        int,
        typer.Option(min=1, help="Memory for the latest frames and those not yet spooled, in MB."),
    ] = 400
    max_voltage: Annotated[
        float | None,
        typer.Option(min=0, help="A ceiling on the voltage, in V, that no server can raise."),
    ] = None
    igtl_port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, help="Serve images by OpenIGTLink. Slicer expects 18944."),
    ] = None
    igtl_host: Annotated[
        str, typer.Option(help="Where OpenIGTLink listens. It has no authentication.")
    ] = "127.0.0.1"


with_station_options = option_group("station_options", StationOptions)

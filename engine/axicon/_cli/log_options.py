"""The option of every command that runs until it is stopped."""

from typing import Annotated

import typer

from axicon._logs import LogFormat

LogFormatOption = Annotated[
    LogFormat, typer.Option(help="text gives warnings alone. json gives a line for each event.")
]

"""The options that several of the server's commands share."""

from pathlib import Path
from typing import Annotated

import platformdirs
import typer

LOOPBACK, PORT = "127.0.0.1", 8470
DEFAULT_URL = f"http://{LOOPBACK}:{PORT}"

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65_535, help="The port. 0 picks a free one.")]
DataDir = Annotated[
    Path | None,
    typer.Option(help="Where the server keeps everything. The default is the user's data folder."),
]
Database = Annotated[
    str | None,
    typer.Option(help="A PostgreSQL URL. The default is SQLite, in the data directory."),
]


def data_directory(option: Path | None) -> Path:
    return (option or platformdirs.user_data_path("axicon", False)).absolute()

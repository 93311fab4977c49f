"""`axicon info`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from axicon._cli.file_options import FileOptions, with_file_options
from axicon._formats.description import describe
from axicon._formats.opening import open_file
from axicon._summary import facts_of, lines_of


@with_file_options
def info(
    file: Annotated[Path, typer.Argument(help="A file of channel data.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, in SI units.")] = False,
    *,
    file_options: FileOptions,
) -> None:
    """Say what a file holds, what had to be assumed, and whether its echoes fit that."""
    path, description = describe(file, file_options)
    opened = open_file(path, raw=bool(description.dtype))
    facts = facts_of(opened.read(description), opened.format)
    if as_json:
        typer.echo(json.dumps(facts, indent=2))
        return
    notes = [("Assumed", text) for text in facts["assumptions"]]
    notes += [("Warning", text) for text in facts["warnings"]]
    for label, text in [*lines_of(facts), *notes]:
        typer.echo(f"{label:<16}{text}")

"""`axicon reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

import axicon
from axicon._files import replacing


def reproduce(
    output: Annotated[Path, typer.Option("--output", "-o", help="The .html file to write.")] = Path(
        "reproduction.html"
    ),
    only: Annotated[
        list[str] | None, typer.Option(help="Run this experiment alone. It may be repeated.")
    ] = None,
) -> None:
    """Run the papers' experiments, and write a report with our figures beside theirs."""
    from axicon._reproduce.report import EXPERIMENTS, page  # Loads the simulator.

    if output.suffix.lower() not in (".html", ".htm") or not output.parent.is_dir():
        raise axicon.FileError(f"Cannot write {output}. Give a .html file in a folder that exists.")
    if unknown := set(only or ()) - set(EXPERIMENTS):
        raise axicon.InputError(
            f"There is no experiment {min(unknown)!r}, only {', '.join(EXPERIMENTS)}."
        )
    sections = []
    for name, experiment in EXPERIMENTS.items():
        if not only or name in only:
            typer.echo(f"Running {name}", err=True)
            sections.append(experiment())
    with replacing(output) as file:
        file.write(page(sections).encode())
    typer.echo(f"Wrote {output}")

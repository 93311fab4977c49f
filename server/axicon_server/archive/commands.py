"""`axicon check`, `backup` and `restore`. SQLAlchemy is imported late, to keep `--help` quick."""

import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from axicon_server.options import Database, DataDir, data_directory

if TYPE_CHECKING:
    from axicon_server.archive.archive import Archive


def check(data_dir: DataDir = None, database: Database = None) -> None:
    """Verify every checksum in a data directory or a backup. The server may be running."""
    _verify(_archive(data_dir, database))


def backup(
    target: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    data_dir: DataDir = None,
    database: Database = None,
) -> None:
    """Copy the catalogue and every array, and verify the copy. The server may be running."""
    from axicon_server.archive.backup import back_up

    back_up(_archive(data_dir, database), copy := _archive(target, None))
    typer.echo(f"Backed up to {target}.")
    _verify(copy)


def restore(
    source: Annotated[Path, typer.Argument(help="A folder that `axicon backup` wrote.")],
    data_dir: DataDir = None,
    database: Database = None,
) -> None:
    """Copy a backup into an empty data directory and database, and verify it."""
    from axicon_server.archive.backup import copy_archive

    copy_archive(_archive(source, None), copy := _archive(data_dir, database))
    typer.echo(f"Restored to {copy.folders.root}.")
    _verify(copy)


def _archive(data_dir: Path | None, database: str | None) -> "Archive":
    from axicon_server.archive.archive import Archive

    return Archive(data_directory(data_dir), database)


def _verify(archive: "Archive") -> None:
    from axicon_server.archive.check import check_archive

    findings = check_archive(archive, lambda fault: typer.echo(fault, err=True))
    for stray in findings.strays:
        typer.echo(f"Note: The catalogue does not list {stray}.", err=True)
    kinds = Counter(item.kind for item in findings.items)
    checked = (
        f"{_count(kinds['recording'], 'recording')} and {_count(kinds['result'], 'result')}, with "
        f"{_count(sum(item.n_frames for item in findings.items), 'frame')}"
    )
    if findings.faults:
        sys.exit(f"Error: {_count(len(findings.faults), 'fault')} in {checked}. The rest is sound.")
    typer.echo(f"Every checksum is right in {checked}.")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"

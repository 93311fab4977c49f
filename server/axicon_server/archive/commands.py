"""`axicon check`, `backup` and `restore`. SQLAlchemy is imported late, to keep `--help` quick."""

import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from axicon_server.options import Database, DataDir, data_directory

if TYPE_CHECKING:
    from axicon_server.archive.archive import Archive


def check(
    data_dir: DataDir = None,
    database: Database = None,
    pair: Annotated[
        bool,
        typer.Option(
            "--pair",
            help="First pair the directory with a catalogue from another copy of the same lab. "
            "Stop the server for this.",
        ),
    ] = False,
) -> None:
    """Verify every checksum in a data directory or a backup. The server may be running."""
    archive = _archive(data_dir, database)
    if pair:
        archive.pair()
        typer.echo(f"Paired {archive.folders.root} with its catalogue.")
    _verify(archive)


def backup(
    target: Annotated[
        Path, typer.Argument(help="A new or empty folder, or a backup that was cut short.")
    ],
    data_dir: DataDir = None,
    database: Database = None,
    link_to: Annotated[
        Path | None,
        typer.Option(
            help="An earlier backup on the same disk. Unchanged files are shared with it as hard "
            "links, so either backup can be deleted."
        ),
    ] = None,
) -> None:
    """Copy the catalogue and every array, and verify the copy. The server may be running."""
    earlier = _archive(link_to, None) if link_to else None
    _copy(_archive(data_dir, database), copy := _archive(target, None), earlier)
    typer.echo(f"Backed up to {target}.")
    _verify(copy)


def restore(
    source: Annotated[Path, typer.Argument(help="A folder that `axicon backup` wrote.")],
    data_dir: DataDir = None,
    database: Database = None,
) -> None:
    """Copy a backup into an empty data directory and database, and verify it."""
    _copy(_archive(source, None), copy := _archive(data_dir, database), None)
    typer.echo(f"Restored to {copy.folders.root}.")
    _verify(copy)


def _copy(source: "Archive", target: "Archive", earlier: "Archive | None") -> None:
    from axicon._files import in_bytes
    from axicon_server.archive.backup import copy_archive

    try:
        copied = copy_archive(source, target, earlier)
    except BaseException:
        if target.folders.unfinished.exists():
            _note(f"{target.folders.root} is unfinished. The command that began it resumes it.")
        raise
    files = copied.files
    for fault in dict.fromkeys(files.unreadable):
        _note(fault)
    for fault in dict.fromkeys(copied.earlier_faults):
        _note(f"The earlier backup is damaged, and that part was copied anew. {fault}")
    if files.link_error:
        _note(
            f"Some files were copied since they could not be linked: {files.link_error.strerror}. "
            "Both backups must be on one writable file system that has hard links."
        )
    if earlier:
        typer.echo(f"Shared {in_bytes(files.linked)} with {earlier.folders.root}.")
    if files.kept:
        typer.echo(f"Found {in_bytes(files.kept)} copied already.")
    typer.echo(f"Copied {in_bytes(files.copied)}.")


def _note(text: str) -> None:
    typer.echo(f"Note: {text}", err=True)


def _archive(data_dir: Path | None, database: str | None) -> "Archive":
    from axicon_server.archive.archive import Archive

    return Archive(data_directory(data_dir), database)


def _verify(archive: "Archive") -> None:
    from axicon_server.archive.check import check_archive

    findings = check_archive(archive, lambda fault: typer.echo(fault, err=True))
    for stray in findings.strays:
        _note(f"The catalogue does not list {stray}.")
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

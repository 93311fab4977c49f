"""The commands that talk to a server, and the options that name one."""

import hashlib
import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import axicon
from axicon._cli.file_options import FileOptions, with_file_options
from axicon._cli.groups import given
from axicon._cli.progress import progress_bar
from axicon._cli.style_options import StyleOptions, with_style_options
from axicon._files import in_bytes
from axicon._formats.description import describe
from axicon._formats.stored import is_study_archive
from axicon_client._client import Client
from axicon_client._errors import AccessError, ServerError, UnreachableError
from axicon_client._records import Recording, Study
from axicon_client._uploads import is_upload_of, unfinished_uploads

ServerOption = Annotated[str, typer.Option(help="The server's address. AXICON_KEY holds its key.")]

_Tags = Annotated[list[str] | None, typer.Option("--tag", help="A tag. Repeat it for more.")]


def key_from_environment() -> str:
    """Return the key, which is no option because others can read a command line."""
    if not (key := os.environ.get("AXICON_KEY")):
        raise axicon.InputError("Set AXICON_KEY to a key from the viewer or `axicon keys create`.")
    return key


@with_file_options
def upload(
    files: Annotated[
        list[Path], typer.Argument(help="Files of channel data, or a study's archive.")
    ],
    *,
    server: ServerOption,
    study: Annotated[str | None, typer.Option(help="The id of a study to add them to.")] = None,
    title: Annotated[
        str | None, typer.Option(help="A new study's title. The default is the first file's name.")
    ] = None,
    tags: _Tags = None,
    date: Annotated[str | None, typer.Option(help="A new study's day, as 2026-03-31.")] = None,
    file_options: FileOptions,
) -> None:
    """Store files in a study. It prints the study's id, then each recording's.

    After a cut it goes on by itself. If it was stopped, run the same command again.
    """
    if study and (title or tags or date):
        raise axicon.InputError("--title, --tag and --date describe a new study. Drop --study.")
    with Client(server, key_from_environment()) as lab:
        if any(map(is_study_archive, files)):
            if len(files) > 1 or study or title or tags or date:
                raise axicon.InputError("A study's archive makes a study itself. Upload it alone.")
            with progress_bar("Uploading") as progress:
                made = lab.import_study(files[0], progress=progress)
            typer.echo(f"{made.id}  {made.title}")
            return
        title = title or files[0].stem
        chosen, earlier = _interrupted_run(lab, files, study, title)
        chosen = chosen or (
            lab.study(study) if study else lab.create_study(title, tags=tags or (), date=date)
        )
        stored = 0
        for file in files:
            try:
                recording = _stored_before(earlier, file) or _upload(
                    lab, chosen.id, file, file_options
                )
            except (AccessError, UnreachableError):
                raise
            except axicon.AxiconError as error:
                typer.echo(f"Error: {error}", err=True)
                continue
            if not stored:
                typer.echo(f"{chosen.id}  {chosen.title}")
            typer.echo(f"{recording.id}  {recording.name}: {recording.n_frames} frames")
            stored += 1
        if not (stored or study or lab.study(chosen.id).recordings):
            lab.delete_study(chosen.id)
            lab.purge(chosen.id)
    if stored < len(files):
        sys.exit(1)


def _interrupted_run(
    lab: Client, files: list[Path], study_id: str | None, title: str
) -> tuple[Study | None, list[Recording]]:
    """Return the study that the same command was filling when it stopped, and what that holds."""
    for upload in unfinished_uploads(lab._http):
        is_ours = any(is_upload_of(upload, file) for file in files)
        if is_ours and upload.study_id and _exists(lab.study, upload.study_id):
            study = lab.study(upload.study_id)
            if study.id == study_id if study_id else study.title.split() == title.split():
                done = f"{in_bytes(upload.offset)} of {in_bytes(upload.size)}"
                typer.echo(f"Resuming {upload.name}: the server has {done}.", err=True)
                return study, list(study.recordings)
    return None, []


def _stored_before(recordings: list[Recording], file: Path) -> Recording | None:
    alike = {r.original.sha256: r for r in recordings if r.original and r.name == file.name}
    if not (alike and os.access(file, os.R_OK) and file.is_file()):
        return None
    with file.open("rb") as stream:
        recording = alike.get(hashlib.file_digest(stream, "sha256").hexdigest())
    if recording:
        typer.echo(f"Note on {file.name}: It is stored already, and is left as it is.", err=True)
    return recording


def _upload(lab: Client, study_id: str, file: Path, file_options: FileOptions) -> Recording:
    for sentence in describe(file, file_options)[1]._notes:  # The server never sees a description.
        typer.echo(f"Note on {file.name}: {sentence}", err=True)
    with progress_bar("Uploading") as progress:
        recording = lab.upload(study_id, file, progress=progress, **file_options)
    for sentence in recording.assumptions:
        typer.echo(f"Note on {recording.name}: {sentence}", err=True)
    return recording


def studies(
    words: Annotated[list[str] | None, typer.Argument(help="Words that each must hold.")] = None,
    *,
    server: ServerOption,
    tags: _Tags = None,
    probe: Annotated[
        str | None, typer.Option("--with-probe", help="Whole words of its name: '5 MHz'.")
    ] = None,
    since: Annotated[str | None, typer.Option(help="The first day, as 2026-03-01.")] = None,
    until: Annotated[str | None, typer.Option(help="The last day.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each whole study.")] = False,
) -> None:
    """Search a server's studies, and list them with their recordings and results."""
    with Client(server, key_from_environment()) as lab:
        text = " ".join(words or ())
        found = lab.studies(text, tags=tags or (), probe=probe, since=since, until=until)
        whole = (lab.study(summary.id) for summary in found)
        if as_json:
            typer.echo(json.dumps([study.model_dump(mode="json") for study in whole], indent=2))
            return
        for study in whole:
            labels = "".join(f"  #{tag}" for tag in study.tags)
            typer.echo(f"{study.id}  {study.date}  {study.title}{labels}")
            for item in study.recordings:
                typer.echo(f"  {item.id}  {item.name}: {item.n_frames} frames, {item.state}")
                for result in (r for r in study.results if r.recording_id == item.id):
                    typer.echo(
                        f"    {result.id}  {result.recipe['mode']}: {result.n_frames} frames"
                    )
                    for warning in result.warnings:
                        typer.echo(f"      Warning: {warning}")


def download(
    recording: Annotated[str, typer.Argument(help="A recording's id.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The file to write.")],
    *,
    server: ServerOption,
    original: Annotated[bool, typer.Option("--original", help="The uploaded file.")] = False,
) -> None:
    """Save a recording as a zipped Zarr store, which the other commands open."""
    with Client(server, key_from_environment()) as lab:
        lab.download(recording, output, original=original)
    typer.echo(f"Wrote {output}")


@with_style_options
def export(
    item: Annotated[str, typer.Argument(help="The id of a study, a recording or a result.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="Its suffix picks the format.")],
    *,
    server: ServerOption,
    start: Annotated[int | None, typer.Option(help="The first frame, from 0.")] = None,
    stop: Annotated[int | None, typer.Option(help="The frame after the last.")] = None,
    style_options: StyleOptions,
) -> None:
    """Save a study as .zip, a recording as .uff or .hdf5, or a result as `reconstruct` does.

    A study as .csv gives its measurements.
    """
    frames = given(start=start, stop=stop)
    with Client(server, key_from_environment()) as lab, progress_bar("Exporting") as progress:
        if _exists(lab.result, item):
            lab.export_result(item, output, progress=progress, **frames, **style_options)
            for warning in lab.result(item).warnings:
                typer.echo(f"Warning: {warning}", err=True)
        elif _exists(lab.recording, item):
            lab.export_recording(item, output, progress=progress, **frames)
        elif frames:
            raise axicon.InputError(f"--start and --stop pick frames, and {item} has none.")
        elif output.suffix.lower() == ".csv":
            lab.download_measurements(item, output)
        else:
            lab.export_study(item, output, progress=progress)
    typer.echo(f"Wrote {output}")


def _exists(find: Callable[[str], object], item: str) -> bool:
    try:
        return bool(find(item))
    except ServerError as error:
        if error.status != 404:
            raise
        return False

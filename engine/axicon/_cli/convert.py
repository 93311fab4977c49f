"""`axicon convert`."""

from pathlib import Path
from typing import Annotated

import typer

import axicon
from axicon._cli.file_options import FileOptions, load_aloud, with_file_options
from axicon._cli.progress import writing_bar
from axicon._formats.save import ECHO_SUFFIXES, check_output


@with_file_options
def convert(
    file: Annotated[Path, typer.Argument(help="A file of channel data.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A .uff, or zea's .hdf5.")],
    *,
    file_options: FileOptions,
) -> None:
    """Write a file's channel data in another format."""
    check_output(output, ECHO_SUFFIXES, file)
    acquisition = load_aloud(file, file_options)
    with writing_bar("Converting") as progress:
        axicon.save(acquisition, output, progress=progress)
    typer.echo(f"Wrote {output}: {' × '.join(map(str, acquisition.samples.shape))} samples")

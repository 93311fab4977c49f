"""Reading Axicon's own store: a folder, or a ZIP file of one."""

import dataclasses
import zipfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Acquisition
from axicon._errors import FileError, InputError
from axicon._formats.supplied import Supplied
from axicon._sequences import plane_waves
from axicon._store.array import METADATA, READ_FAULTS, Place
from axicon._store.echoes import read_echoes
from axicon._store.group import Group

_ZIP_MAGIC = b"PK\x03\x04"


def is_store(path: Path) -> bool:
    """Say whether a path is a folder or a ZIP file."""
    if path.is_dir():
        return True
    with path.open("rb") as file:
        return file.read(len(_ZIP_MAGIC)) == _ZIP_MAGIC


def read_store(path: Path, supplied: Supplied) -> Acquisition:
    """Return the stored echoes, with the values in `supplied` overruling the stored ones."""
    if supplied.variable is not None:
        raise InputError(f"{path.name} holds one array of echoes, so variable must be left out.")
    stored = read_echoes(Group.open(_find(path), path.name))
    given = {name: value for name, value in vars(supplied).items() if value is not None}
    of_probe = {name: given.pop(name) for name in ("pitch", "center_frequency") if name in given}
    probe = dataclasses.replace(stored.setup.probe, **of_probe)
    if (angles := given.pop("angles", None)) is not None:
        given["transmits"] = plane_waves(probe, angles, stored.setup.sound_speed)
    setup = dataclasses.replace(stored.setup, probe=probe, **given)
    return Acquisition(setup, stored.samples, stored.frame_times, assumptions=stored.assumptions)


def read_frame_numbers(path: Path) -> NDArray[np.int64] | None:
    """Return the scanner's number for each frame, if the file is a store that has them."""
    group = Group.open(_find(path), path.name) if is_store(path) else None
    return np.asarray(group["frame_numbers"]) if group and "frame_numbers" in group.names else None


def _find(path: Path) -> Place:
    """Return the group. People zip a folder's contents, or the folder itself."""
    try:
        place: Place = path if path.is_dir() else zipfile.Path(path)
        if (place / METADATA).exists():
            return place
        groups = [inner for inner in place.iterdir() if (inner / METADATA).exists()]
    except (*READ_FAULTS, ValueError) as error:
        raise FileError(f"{path.name} is cut off or damaged ({error}). Copy it again.") from error
    if len(groups) != 1:
        raise FileError(
            f"{path.name} is a {'folder' if path.is_dir() else 'ZIP file'}, but not one Axicon "
            "recording. Axicon reads its own recordings and MUST-style .mat files; build other "
            "data with axicon.Acquisition."
        )
    return groups[0]

"""Reading Axicon's own store: a folder, or a ZIP file of one."""

import contextlib
import dataclasses
import io
import zipfile
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Acquisition
from axicon._errors import FileError, InputError
from axicon._formats.frames import Allowance, changed
from axicon._formats.probes import PROBES
from axicon._formats.reading import Reading
from axicon._formats.transmits import (
    count_mismatch,
    described_waves,
    steering_speed,
    unused_options,
)
from axicon._memory import require_memory
from axicon._methods.conventions import on_clock, transposed
from axicon._store.array import METADATA, Place
from axicon._store.echoes import read_echoes
from axicon._store.group import Group
from axicon._transmit import Transmit

STUDY = "study.json"
"""The member that makes a ZIP file the archive of a whole study."""


class _ListedFile(io.BufferedReader):
    """`zipfile` reads the whole list of members at once, and makes an object for each."""

    def read(self, size: int | None = -1, /) -> bytes:
        require_memory(10 * (size or 0), "A ZIP file's list of members", "Save fewer in each.")
        return super().read(size)


def _members(path: Path) -> list[str]:
    with _ListedFile(io.FileIO(path)) as file, zipfile.ZipFile(file) as archive:
        return archive.namelist()


def open_zip(path: Path, name: str) -> zipfile.ZipFile:
    """Open a ZIP file, unless a path leaves it or it would unpack past the limit."""
    for member in _members(path):
        if (inner := PureWindowsPath(member)).anchor or ".." in inner.parts:
            raise FileError(f"{name} is refused: its path {member!r:.80} leaves the archive.")
    archive = zipfile.ZipFile(path)
    with contextlib.ExitStack() as refusal:
        refusal.push(archive)
        Allowance(path, name).take(sum(member.file_size for member in archive.infolist()))
        refusal.pop_all()
    return archive


def is_study_archive(path: Path) -> bool:
    try:
        return STUDY in _members(path)
    except (OSError, zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def find_group(place: Place, name: str) -> Group:
    """Return the store. People zip a folder's contents, or the folder itself."""
    if (place / STUDY).exists():
        raise FileError(
            f"{name} is a whole study. Upload it to a server, or drop it on the viewer."
        )
    groups = [place] if (place / METADATA).exists() else []
    groups = groups or [inner for inner in place.iterdir() if (inner / METADATA).exists()]
    if len(groups) != 1:
        kind = "folder" if isinstance(place, Path) else "ZIP file"
        raise FileError(f"{name} is a {kind}, but not one Axicon recording or a .npz.")
    return Group.open(groups[0], name)


def read_store(group: Group, reading: Reading) -> Acquisition:
    """Return the stored echoes, with the supplied values overruling the stored ones."""
    reading.require_held(len(group[group.names[0]]), "frames")
    stored, supplied = read_echoes(group), reading.supplied
    given = supplied.model_dump(exclude_none=True)
    if unfit := given.keys() & {"variable", "axes", "focus"}:
        raise InputError(f"{reading.name} is a recording, so {unfit.pop()} must be left out.")
    shape: dict[str, Any] = {
        name: given[name] for name in ("pitch", "center_frequency") if name in given
    }
    if supplied.probe:
        shape = {n: getattr(PROBES[supplied.probe], n) for n in ("n_x", "pitch", "radius")} | shape
    if supplied.radius is not None:
        shape["radius"] = supplied.radius or None
    fields = {f.name: given[f.name] for f in dataclasses.fields(stored.setup) if f.name in given}
    fields["probe"] = dataclasses.replace(stored.setup.probe, **shape)
    setup = dataclasses.replace(stored.setup, **fields)
    fired = dataclasses.replace(
        setup, sound_speed=steering_speed(supplied, stored.setup.sound_speed)
    )
    is_described = supplied.angles is not None or bool(supplied.sources)
    notes = unused_options(supplied, is_described=is_described)
    stored = dataclasses.replace(stored, assumptions=(*stored.assumptions, *notes))
    if is_described:
        delays, weights = described_waves(reading, fired, supplied.angles)
        if len(delays) != len(setup.transmits):
            raise count_mismatch(reading, len(setup.transmits), len(delays))
        fired = dataclasses.replace(fired, transmits=tuple(map(Transmit, delays, weights)))
    elif supplied.transpose_delays:
        fired = transposed(fired)
    if supplied.time_zero:
        fired = on_clock(fired, supplied.time_zero)
    if supplied.conjugate:
        conjugated = changed(reading.name, stored.samples, np.conjugate)
        stored = dataclasses.replace(stored, samples=conjugated)
    return dataclasses.replace(stored, setup=dataclasses.replace(setup, transmits=fired.transmits))


def read_frame_numbers(group: Group) -> NDArray[np.int64] | None:
    """Return the scanner's number for each frame, if a store has them."""
    return np.asarray(group["frame_numbers"]) if "frame_numbers" in group.names else None

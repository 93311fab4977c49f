"""Telling a file's format from its content."""

import dataclasses
import functools
import struct
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from axicon._acquisition import Acquisition
from axicon._errors import FileError
from axicon._formats import stored
from axicon._formats.arrays import containers
from axicon._formats.arrays.reader import read_arrays
from axicon._formats.arrays.workspace import workspace_reader
from axicon._formats.description import OCTAVE, Description
from axicon._formats.frames import SMALL, Frames, as_damage, size_of
from axicon._formats.matlab.tree import Struct
from axicon._formats.reading import Reading
from axicon._formats.verasonics.reader import is_verasonics, read_verasonics
from axicon._methods.conventions import mirrored
from axicon._quantities import TIME
from axicon._store.group import Group

_Reader = Callable[[Reading], Acquisition]

_HDF5, _ZIP, _NPY = b"\x89HDF\r\n\x1a\n", b"PK\x03\x04", b"\x93NUMPY"
_PICKLES = tuple(bytes([0x80, protocol]) for protocol in range(2, 6))
_USER_BLOCKS = (0, 512, 1024, 2048)


@dataclass(frozen=True)
class Opened:
    """A file whose format is known. It can be read again with another description."""

    name: str
    format: str
    reader: _Reader
    store: Group | None = None
    size: int | None = None
    """Of the file. A folder has none."""

    def read(self, description: Description) -> Acquisition:
        with description._with_notes_on_errors(), as_damage(self.name):
            found = self.reader(reading := Reading(self.name, description, file_size=self.size))
        reading.require_held(found.samples.shape[0], "frames")
        if description._notes:
            found = dataclasses.replace(found, assumptions=description._notes + found.assumptions)
        setup, samples = found.setup, found.samples
        if description.time_shift:
            shift = TIME.check("time_shift", description.time_shift)
            setup = dataclasses.replace(setup, start_time=setup.start_time + shift)
        if description.flip_steering:
            setup = mirrored(setup)
        if isinstance(samples, Frames) and size_of(samples) <= SMALL:
            samples = samples[:]
        return dataclasses.replace(found, setup=setup, samples=samples)


def open_file(path: Path, *, raw: bool = False) -> Opened:
    """Return a file's reader. A file that is said to be `raw` samples is taken at that word."""
    if path.is_dir():
        return _open_store(stored.find_group(path, path.name))
    return dataclasses.replace(_open_by_content(path, raw), size=path.stat().st_size)


def _open_by_content(path: Path, raw: bool) -> Opened:
    try:
        with path.open("rb") as file:
            start = file.read(_USER_BLOCKS[-1] + len(_HDF5))
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from error
    if not start:
        raise FileError(f"{path.name} is empty.")
    if start.startswith(OCTAVE):
        raise FileError(f"{path.name} is in Octave's own format. Save it with -v7.")
    with as_damage(path.name):
        if start.startswith(b"MATLAB") or (start[126:128] in (b"IM", b"MI") and not raw):
            return _open_matlab(path, start)
        if any(start.startswith(_HDF5, place) for place in _USER_BLOCKS):
            return _open_hdf5(path)
        if start.startswith(_NPY):
            variables = containers.read_npy(path)
            return Opened(path.name, "NumPy", functools.partial(read_arrays, variables))
        if start.startswith(_ZIP):
            return _open_zip(path)
    if not raw and any(magic.startswith(start) for magic in (b"MATLAB", _HDF5, _ZIP, _NPY)):
        raise FileError(f"{path.name} is cut off in its header. Copy it again.")

    def read_raw(reading: Reading) -> Acquisition:
        if start.startswith(_PICKLES) and not reading.supplied.dtype:
            raise containers.pickle_refusal(path.name)
        return read_arrays(containers.read_raw(path, reading), reading)

    return Opened(path.name, "Bare samples", read_raw)


def _open_store(group: Group) -> Opened:
    return Opened(group.what, "Axicon", functools.partial(stored.read_store, group), group)


def _open_zip(path: Path) -> Opened:
    archive = stored.open_zip(path, path.name)
    if any(name.endswith(".pkl") for name in archive.namelist()):
        raise containers.pickle_refusal(path.name)
    if not any(name.endswith(".npy") for name in archive.namelist()):
        return _open_store(stored.find_group(zipfile.Path(archive), path.name))
    with archive:
        variables = containers.read_npz(path, archive)
    return Opened(path.name, "NumPy", functools.partial(read_arrays, variables))


def _open_matlab(path: Path, start: bytes) -> Opened:
    if start[126:128] not in (b"IM", b"MI"):
        raise FileError(f"{path.name} is cut off or damaged in its header. Copy it again.")
    order = "<" if start[126:128] == b"IM" else ">"
    workspace: Struct
    if struct.unpack(f"{order}H", start[124:126]) == (0x200,):
        from axicon._formats.hdf5 import Hdf5
        from axicon._formats.matlab.version_7_3 import read_version_7_3

        workspace = read_version_7_3(Hdf5(path))
    else:
        from axicon._formats.matlab.version_5 import read_version_5

        workspace = read_version_5(path, order)
    if is_verasonics(workspace):
        return Opened(path.name, "Verasonics", functools.partial(read_verasonics, workspace))
    return Opened(path.name, "MATLAB", workspace_reader(workspace))


def _open_hdf5(path: Path) -> Opened:
    from axicon._formats.hdf5 import Hdf5
    from axicon._formats.ipasc import is_ipasc, read_ipasc
    from axicon._formats.own_notes import with_notes
    from axicon._formats.picmus import is_picmus, read_picmus
    from axicon._formats.uff.reader import is_uff, read_uff
    from axicon._formats.zea.reader import is_zea, read_zea

    file = Hdf5(path)

    def read_noted(read: Callable[[Hdf5, Reading], Acquisition], reading: Reading) -> Acquisition:
        is_retimed = reading.supplied.pulse_interval is not None
        return with_notes(file.root, read(file, reading), is_retimed=is_retimed)

    for name, fits, read in (
        ("zea", is_zea, read_zea),
        ("PICMUS", is_picmus, read_picmus),
        ("IPASC", is_ipasc, read_ipasc),
        ("UFF", is_uff, read_uff),
    ):
        if fits(file):
            return Opened(path.name, name, functools.partial(read_noted, read))
    return Opened(
        path.name, "HDF5", functools.partial(read_arrays, containers.read_plain_hdf5(file))
    )

"""The variables of .npy, .npz, plain HDF5 and raw binary files."""

import math
import struct
import zipfile
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from axicon._errors import FileError
from axicon._formats.frames import SMALL
from axicon._formats.matlab.tree import Variables
from axicon._formats.reading import Reading
from axicon._memory import require_memory

if TYPE_CHECKING:
    from axicon._formats.hdf5 import Hdf5

_LONE = "its array"


def pickle_refusal(name: str) -> FileError:
    return FileError(
        f"{name} holds a Python pickle, which is refused because loading one can run code. "
        "Save plain arrays with numpy.savez."
    )


def read_npy(path: Path) -> Variables:
    with path.open("rb") as file:
        array = _read_array(path, file, path.stat().st_size, 0)
    return {} if array is None else {_LONE: array}


def read_npz(path: Path, archive: zipfile.ZipFile) -> Variables:
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    variables: Variables = {}
    for member in members:
        place = None
        if member.compress_type == zipfile.ZIP_STORED:
            with path.open("rb") as file:
                file.seek(member.header_offset + 26)
                place = member.header_offset + 30 + sum(struct.unpack("<HH", file.read(4)))
        with archive.open(member) as inner:
            if (array := _read_array(path, inner, member.file_size, place)) is not None:
                variables[member.filename.removesuffix(".npy").replace("/", ".")] = array
    return variables


def _read_array(path: Path, file: IO[bytes], size: int, place: int | None) -> NDArray[Any] | None:
    """Return numbers, or None. A large array that lies at a `place` in the file is mapped."""
    first = np.lib.format.read_magic(file)[0] == 1
    header = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
    shape, fortran, dtype = header(file)
    if dtype.hasobject:
        raise pickle_refusal(path.name)
    if (needed := math.prod(shape) * dtype.itemsize) != size - file.tell():
        raise ValueError(f"an array needs {needed:,} bytes, and has {size - file.tell():,}")
    if dtype.kind not in "iufc" or not needed:
        return None
    if needed > SMALL and place is not None:
        return np.memmap(path, dtype, "r", place + file.tell(), shape, "F" if fortran else "C")
    require_memory(2 * needed, f"Unpacking {path.name}", "Save it without compression.")
    return np.frombuffer(file.read(), dtype).reshape(shape, order="F" if fortran else "C")


def read_raw(path: Path, reading: Reading) -> Variables:
    """Return bare samples, with the last axis fastest. One length of the shape may be -1."""
    supplied, offset = reading.supplied, reading.supplied.offset or 0
    if not supplied.dtype:
        raise reading.unsettled(
            "is in no format that Axicon knows: UFF, zea, PICMUS, MATLAB 5 to 7.3, HDF5, NumPy or "
            "its own. If it is bare samples, their type is needed, such as int16.",
            "dtype",
        )
    dtype, size = np.dtype(supplied.dtype), path.stat().st_size - offset
    if not supplied.shape:
        raise reading.unsettled(f"has {size // dtype.itemsize:,} bare samples.", "shape")
    known = math.prod(length for length in supplied.shape if length != -1) * dtype.itemsize
    shape = tuple(size // (known or 1) if n == -1 else n for n in supplied.shape)
    if min(shape) < 1 or math.prod(shape) * dtype.itemsize != size:
        raise reading.unsettled(
            f"has {size:,} bytes of samples, which do not make {tuple(supplied.shape)} of "
            f"{dtype.name}. It may be cut off, or have a header that needs an offset.",
            "shape",
        )
    return {_LONE: np.memmap(path, dtype, "r", offset, shape)}


def read_plain_hdf5(file: "Hdf5") -> Variables:
    """Return the datasets and the numeric attributes. Parts named real and imag are joined."""
    from axicon._formats.hdf5 import is_numeric

    variables: Variables = {}
    nodes = {"": file.root, **file.walk()}
    for path, node in nodes.items():
        parent, _, last = path.rpartition("/")
        if last in ("real", "imag") and {f"{parent}/real", f"{parent}/imag"} <= nodes.keys():
            variables[parent.replace("/", ".")] = file.array(nodes[parent])
        elif is_numeric(node):
            variables[path.replace("/", ".")] = file.array(node)
        for name in node.attrs:
            if (value := np.asarray(node.attrs[name])).dtype.kind in "iuf" and value.size:
                variables[f"{path}/{name}".strip("/").replace("/", ".")] = value
    return variables

"""The numeric variables of a MATLAB file, in any of its versions."""

import struct
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._errors import AxiconError, FileError
from axicon._memory import require_memory

Variables = dict[str, NDArray[Any] | None]
"""None stands for a cell or struct array whose entries do not make one array."""

_HEADER_SIZE = 128
_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_NOT_NUMBERS = (b"char", b"logical")


def read_matfile(path: Path) -> Variables:
    """Return each numeric array with MATLAB's axis order. A struct's field is "struct.field"."""
    with path.open("rb") as file:
        start = file.read(512 + len(_HDF5_MAGIC))
    if not start:
        raise FileError(f"{path.name} is empty.")
    if start.startswith(_HDF5_MAGIC):
        raise FileError(
            f"{path.name} is an HDF5 file but not a MATLAB one. "
            "Axicon reads MUST-style .mat files; build other data with axicon.Acquisition."
        )
    if start[126:128] not in (b"IM", b"MI"):
        if b"MATLAB".startswith(start[:6]):
            raise FileError(f"{path.name} is cut off or damaged in its header. Copy it again.")
        raise FileError(
            f"{path.name} is not a MATLAB file of version 5 to 7.3. "
            "Axicon reads MUST-style .mat files; build other data with axicon.Acquisition."
        )
    order = "<" if start[126:128] == b"IM" else ">"
    try:
        if struct.unpack(f"{order}H", start[124:126]) == (0x200,):
            return _read_hdf5(path)
        _check_length(path, order)
        return _read_version_5(path)
    except AxiconError:
        raise
    except Exception as error:  # Both libraries raise many kinds of error on damaged bytes.
        raise FileError(
            f"{path.name} is cut off or damaged ({error}). Copy or save it again."
        ) from error


def _check_length(path: Path, order: str) -> None:
    """Walk the variables' tags, since SciPy stops quietly at some cuts."""
    size, position = path.stat().st_size, _HEADER_SIZE
    with path.open("rb") as file:
        while position < size:
            file.seek(position)
            position += 8 + struct.unpack(f"{order}II", file.read(8).ljust(8, b"\0"))[1]
    if position > size:
        raise FileError(
            f"{path.name} is cut off: it has {size:,} bytes, and its contents need at least "
            f"{position:,}. Copy or save it again."
        )
    if size == _HEADER_SIZE:
        raise FileError(f"{path.name} holds no variables. It may be cut off.")


def _read_version_5(path: Path) -> Variables:
    import scipy.io

    n_values = sum(np.prod(shape, dtype=float) for _, shape, _ in scipy.io.whosmat(path))
    require_memory(8 * n_values, f"Unpacking {path.name}", "Save fewer frames in each file.")
    with warnings.catch_warnings():
        warnings.simplefilter("error", scipy.io.matlab.MatReadWarning)
        contents = scipy.io.loadmat(path, appendmat=False)
    return _join((name, _flatten(value)) for name, value in contents.items() if name[:2] != "__")


def _flatten(value: object) -> Variables:
    """Return the numbers in one of SciPy's values. The value itself has the name ""."""
    if not isinstance(value, np.ndarray) or value.size == 0:
        return {}
    if value.dtype.kind in "iufc":
        return {"": value}
    if names := value.dtype.names:
        return _join((name, _flatten(value[name])) for name in names)
    if value.dtype.kind == "O":
        return _stack([_flatten(entry) for entry in value.ravel(order="F")])
    return {}


def _read_hdf5(path: Path) -> Variables:
    import h5py

    def flatten(node: Any) -> Variables:
        if isinstance(node, h5py.Group):  # A link may lead to another file, so none is followed.
            own = (n for n in node if isinstance(node.get(n, getlink=True), h5py.HardLink))
            return _join((name, flatten(node[name])) for name in own if not name.startswith("#"))
        if node.attrs.get("MATLAB_empty") or node.attrs.get("MATLAB_class") in _NOT_NUMBERS:
            return {}
        if node.external or node.is_virtual:
            raise FileError(f"{path.name} keeps {node.name} in another file, which is not read.")
        require_memory(3 * node.nbytes, f"Unpacking {path.name}", "Save fewer frames in each file.")
        if node.dtype.names == ("real", "imag"):
            parts = node[()]
            return {"": (parts["real"] + 1j * parts["imag"]).T}
        if h5py.check_ref_dtype(node.dtype):
            return _stack([flatten(node.file[entry]) for entry in node[()].ravel()])
        return {"": np.asarray(node[()]).T} if node.dtype.kind in "iufc" else {}

    with h5py.File(path, "r") as file:
        return flatten(file)


def _join(members: Iterable[tuple[str, Variables]]) -> Variables:
    """Return a struct's variables, given each field's."""
    return {
        f"{field}.{name}".rstrip("."): values
        for field, inner in members
        for name, values in inner.items()
    }


def _stack(entries: list[Variables]) -> Variables:
    """Return the variables of a cell or struct array, given each entry's."""
    if len(entries) == 1:
        return entries[0]
    names = dict.fromkeys(name for entry in entries for name in entry)
    return {name: _stack_arrays([entry.get(name) for entry in entries]) for name in names}


def _stack_arrays(entries: list[NDArray[Any] | None]) -> NDArray[Any] | None:
    """Make vectors into rows, and matrices into pages. Records that end early are padded."""
    arrays = [entry for entry in entries if entry is not None and entry.ndim == 2]
    if len(arrays) < len(entries):
        return None
    if all(array.size == max(array.shape) == arrays[0].size for array in arrays):
        return np.stack([array.ravel() for array in arrays])
    if len({array.shape[1] for array in arrays}) > 1:
        return None
    longest = max(map(len, arrays))
    padding = (((0, longest - len(array)), (0, 0)) for array in arrays)
    return np.stack([np.pad(a, pad, "mean") for a, pad in zip(arrays, padding, strict=True)], 2)

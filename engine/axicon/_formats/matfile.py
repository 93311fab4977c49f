"""The numeric variables of a MATLAB file, in any of its versions."""

import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._errors import AxiconError, FileError
from axicon._memory import require_memory

Variables = dict[str, NDArray[Any]]

_HEADER_SIZE = 128
_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_NOT_NUMBERS = (b"char", b"cell", b"logical")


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
    variables: Variables = {}
    for name, value in contents.items():
        if not name.startswith("__"):
            _flatten(name, value, variables)
    return variables


def _flatten(name: str, value: object, variables: Variables) -> None:
    if not isinstance(value, np.ndarray) or value.size == 0:
        return
    if value.dtype.kind in "iufc":
        variables[name] = value
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            _flatten(f"{name}.{field}", value.flat[0][field], variables)


def _read_hdf5(path: Path) -> Variables:
    import h5py

    variables: Variables = {}

    def visit(name: str, node: Any) -> None:  # h5py does not follow links to other files here.
        if not isinstance(node, h5py.Dataset) or name.startswith("#"):
            return
        if node.attrs.get("MATLAB_empty") or node.attrs.get("MATLAB_class") in _NOT_NUMBERS:
            return
        if node.external or node.is_virtual:
            raise FileError(f"{path.name} keeps {name} in another file, which is not read.")
        require_memory(3 * node.nbytes, f"Unpacking {path.name}", "Save fewer frames in each file.")
        if node.dtype.names == ("real", "imag"):
            parts = node[()]
            variables[name.replace("/", ".")] = (parts["real"] + 1j * parts["imag"]).T
        elif node.dtype.kind in "iufc":
            variables[name.replace("/", ".")] = np.asarray(node[()]).T

    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return variables

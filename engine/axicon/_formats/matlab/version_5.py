"""Versions 5 to 7, which SciPy reads whole.

SciPy trusts a file's tags: it stops quietly at some cuts, and crashes on some damage. So they are
checked first.
"""

import functools
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.io

from axicon._errors import FileError
from axicon._formats.frames import Allowance
from axicon._formats.matlab.tree import Struct, Value
from axicon._memory import require_memory

_HEADER_SIZE = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_NUMERIC_CLASSES, _CHARACTERS, _SPARSE, _OPAQUE = range(6, 16), 4, 5, 17
_COMPLEX = 0x800


def read_version_5(path: Path, order: str) -> Struct:
    """Return the workspace. `order` is the byte order, as `struct` writes it."""
    _check(path, order)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", scipy.io.matlab.MatReadWarning)
        # SciPy does not read objects, such as a string or a table, and gives them all one name.
        warnings.filterwarnings("ignore", 'Duplicate variable name "None"')
        contents = scipy.io.loadmat(path, appendmat=False)
    named = ((name, value) for name, value in contents.items() if name[:2] != "__")
    return Struct({name: functools.partial(_values, [value]) for name, value in named})


def _values(entries: object) -> list[Value]:
    assert isinstance(entries, list | np.ndarray)
    return [_value(entry) for entry in entries]


def _value(value: object) -> Value:
    if type(value) is not np.ndarray or value.size == 0:
        return None
    if value.dtype.kind in "iufc":
        return value
    entries = value.ravel(order="F")
    if names := value.dtype.names:
        return Struct({name: functools.partial(_values, entries[name]) for name in names})
    return _values(entries) if value.dtype.kind == "O" else str(entries[0])


def _check(path: Path, order: str) -> None:
    size, position, variables = path.stat().st_size, _HEADER_SIZE, []
    with path.open("rb") as file:
        while position < size:
            file.seek(position)
            kind, length = struct.unpack(f"{order}II", file.read(8).ljust(8, b"\0"))
            start, position, unpacked = position, position + 8 + length, length
            if kind == _COMPRESSED and position <= size:
                tag = zlib.decompressobj().decompress(file.read(min(length, 4096)), 8)
                unpacked = struct.unpack(f"{order}II", tag)[1]
            variables.append((start, length, unpacked, kind == _COMPRESSED))
        if position > size:
            raise FileError(
                f"{path.name} is cut off: it has {size:,} bytes, and its contents need at least "
                f"{position:,}. Copy or save it again."
            )
        if not variables:
            raise FileError(f"{path.name} holds no variables. It may be cut off.")
        Allowance(path).take(total := sum(variable[2] for variable in variables))
        require_memory(3 * total, f"Unpacking {path.name}", "Save it with -v7.3.")
        for start, length, unpacked, compressed in variables:
            file.seek(start)
            data = memoryview(file.read(8 + length))
            if compressed:
                stream = zlib.decompressobj()
                data = memoryview(stream.decompress(data[8:], unpacked + 16))
                if not stream.eof:
                    raise ValueError("a variable is not as long as it says")
            for kind, content in _elements(data, order):
                _check_matrix(kind, content, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, position)
        start = position + 8
        if kind >> 16:  # Up to four bytes share the tag.
            kind, length, start = kind & 0xFFFF, kind >> 16, position + 4
        if start + length > (position + 8 if start == position + 4 else len(data)):
            raise ValueError("a value runs past its variable's end")
        yield kind, data[start : start + length]
        position = start + length + -(start + length) % 8


def _check_matrix(kind: int, data: memoryview, order: str) -> None:
    if kind != _MATRIX:
        raise ValueError(f"a variable has the unknown type {kind}")
    if not (parts := list(_elements(data, order))):
        return
    flags = struct.unpack(f"{order}II", parts[0][1])[0]
    if (form := flags & 0xFF) != _OPAQUE:
        count = math.prod(np.frombuffer(parts[1][1], f"{order}i4").tolist())
        plain = form in _NUMERIC_CLASSES or form in (_CHARACTERS, _SPARSE)
        expected = 4 + 2 * (form == _SPARSE) + bool(flags & _COMPLEX)
        fitting = form == _SPARSE or 0 <= count <= max(len(data), 4096)
        if not fitting or (plain and [k in _PLAIN for k, _ in parts] != [True] * expected):
            raise ValueError("an array does not match its own description")
        if not plain and count and len(parts) - 3 < count and len(parts) != 5:
            raise ValueError("a cell or struct lacks some of its entries")
    for inner, content in parts:
        if inner not in _PLAIN:
            _check_matrix(inner, content, order)

"""Version 7.3, which is HDF5 with its axes reversed. Large arrays stay in the file."""

import functools
from typing import Any

import h5py

from axicon._errors import TooLargeError
from axicon._formats.frames import size_of, whole
from axicon._formats.hdf5 import Dataset, Hdf5, attribute, is_numeric
from axicon._formats.matlab.tree import Struct, Value

_READ_AT_ONCE = 1_000_000
_MOST_VALUES = 1_000_000


def read_version_7_3(file: Hdf5) -> Struct:
    """Return the workspace."""
    count = 0

    def struct(group: Any, depth: int) -> Struct:
        names = (name for name in group if not name.startswith("#"))
        return Struct({name: functools.partial(field, group, name, depth) for name in names})

    def field(group: Any, name: str, depth: int) -> list[Value]:
        found = value(node := file.find(group, name), depth + 1)
        # A field of a struct array is references with no class. A cell has one.
        spread = isinstance(found, list) and depth and "MATLAB_class" not in node.attrs
        return found if isinstance(found, list) and spread else [found]

    def value(node: Any, depth: int) -> Value:
        nonlocal count
        if isinstance(node, h5py.Group):
            return struct(node, depth)
        if not isinstance(node, h5py.Dataset) or "MATLAB_empty" in node.attrs or not node.size:
            return None
        if h5py.check_ref_dtype(node.dtype):
            if (count := count + node.size) > _MOST_VALUES or depth > 16:
                raise TooLargeError(
                    f"{file.name} has cells that hold themselves, or over {_MOST_VALUES:,} entries."
                )
            return [value(file.checked(file.root[ref]), depth + 1) for ref in node[()].ravel()]
        # An object, such as a string or a table, is a few numbers that only MATLAB can follow.
        if not is_numeric(node) or "MATLAB_object_decode" in node.attrs:
            return None
        array = Dataset(node, reverse=True)
        if attribute(node, "MATLAB_class") == "char":
            return "".join(map(chr, whole(array, file.name).ravel()[:1000].tolist()))
        return array if size_of(array) > _READ_AT_ONCE else whole(array, file.name)

    return struct(file.root, 0)

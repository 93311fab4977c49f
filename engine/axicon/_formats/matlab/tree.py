"""A workspace's values: arrays, text, cells as lists, and structs."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Samples
from axicon._formats.frames import whole

Value: TypeAlias = "Samples | str | list[Value] | Struct | None"

Variables = dict[str, Samples | None]
"""None stands for a cell or struct array whose entries do not make one array."""

_DEEPEST = 6


class Struct:
    """A struct, or an array of them. A field is read when it is first asked for."""

    def __init__(self, fields: Mapping[str, Callable[[], list[Value]]]) -> None:
        self.names = list(fields)
        self._fields = {name: functools.cache(read) for name, read in fields.items()}
        self._spelt = {name.lower(): name for name in fields}

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._spelt

    def column(self, name: str) -> list[Value]:
        """Return a field of each entry, in any letter case, or nothing if there is none."""
        read = self._fields.get(name) or self._fields.get(self._spelt.get(name.lower(), ""))
        return read() if read else []

    def get(self, name: str, entry: int = 0) -> Value:
        column = self.column(name)
        return column[entry] if 0 <= entry < len(column) else None

    def struct(self, name: str) -> "Struct":
        """Return a field that is a struct, or an empty one."""
        return value if isinstance(value := self.get(name), Struct) else Struct({})

    def text(self, name: str, entry: int = 0) -> str | None:
        return value if isinstance(value := self.get(name, entry), str) else None

    def numbers(self, name: str, entry: int = 0) -> NDArray[np.float64] | None:
        value = self.get(name, entry)
        if value is None or isinstance(value, str | list | Struct):
            return None
        return np.asarray(whole(value, name).real, np.float64)

    def number(self, name: str, entry: int = 0) -> float | None:
        values = self.numbers(name, entry)
        return None if values is None else float(values.flat[0])


def flatten(value: Value, depth: int = 0) -> Variables:
    """Return the numbers in a value, which itself has the name "". A field is "struct.field"."""
    if value is None or isinstance(value, str) or depth > _DEEPEST:
        return {}
    if isinstance(value, Struct):
        return _join((name, flatten(value.column(name), depth)) for name in value.names)
    if isinstance(value, list):
        return _stack([flatten(entry, depth + 1) for entry in value])
    return {"": value}


def _join(members: Iterable[tuple[str, Variables]]) -> Variables:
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
    return {name: _stack_arrays([entry.get(name) for entry in entries], name) for name in names}


def _stack_arrays(entries: list[Samples | None], name: str) -> NDArray[Any] | None:
    """Make vectors into rows, and matrices into pages. Records that end early are padded."""
    if any(entry is None or len(entry.shape) != 2 for entry in entries):
        return None
    arrays = [whole(entry, name or "a cell") for entry in entries if entry is not None]
    if all(array.size == max(array.shape) == arrays[0].size for array in arrays):
        return np.stack([array.ravel() for array in arrays])
    longest = max(map(len, arrays))
    if len({array.shape[1] for array in arrays}) > 1 or longest > 4 * min(map(len, arrays)):
        return None
    padding = (((0, longest - len(array)), (0, 0)) for array in arrays)
    return np.stack([np.pad(a, pad, "mean") for a, pad in zip(arrays, padding, strict=True)], 2)

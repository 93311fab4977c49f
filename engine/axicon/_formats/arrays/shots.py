"""Echoes that were saved as one array for each shot."""

import fnmatch
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Samples
from axicon._errors import FileError
from axicon._formats.arrays.fields import Fields

# A MATLAB name cannot hold a sign or a point, so people write m7p5 for -7.5.
_NUMBER = re.compile(
    r"(?:(?P<minus>-|(?<![a-z])(?:m|neg|minus))|\+|(?<![a-z])(?:p|pos|plus))?"
    r"(?P<size>\d+(?:[.p]\d+)?)"
)


@dataclass(frozen=True)
class Stack:
    """Arrays of one shape along a further `axis`. Each is read when it is needed."""

    arrays: list[Samples]
    axis: int

    @property
    def shape(self) -> tuple[int, ...]:
        each = tuple(self.arrays[0].shape)
        return (*each[: self.axis], len(self.arrays), *each[self.axis :])

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(*{array.dtype for array in self.arrays})

    def __getitem__(self, key: tuple[int | slice, ...], /) -> NDArray[Any]:
        pick, rest = key[self.axis], key[: self.axis] + key[self.axis + 1 :]
        if not isinstance(pick, slice):
            return np.asarray(self.arrays[pick][rest], self.dtype)
        place = sum(isinstance(part, slice) for part in key[: self.axis])
        return np.stack([np.asarray(array[rest], self.dtype) for array in self.arrays[pick]], place)


def in_number_order(names: list[str]) -> list[str]:
    """Sort names so that shot_2 comes before shot_10, angle_-10 before angle_-5, and by frame."""
    found = {name: list(_NUMBER.finditer(name.lower())) for name in names}
    # A hyphen that every name has is no sign, as in shot-1.
    is_signed = not all(any(number["minus"] for number in each) for each in found.values())

    def key(name: str) -> tuple[list[tuple[bool, float]], str]:
        numbers = [
            (
                "frame" not in number.string[: number.start()][-7:],
                (-1 if number["minus"] and is_signed else 1)
                * float(number["size"].replace("p", ".")),
            )
            for number in found[name]
        ]
        return sorted(numbers, key=lambda number: number[0]), name

    return sorted(names, key=key)


def shots_named(wanted: str, names: list[str]) -> list[str]:
    """Return the arrays of a group, of a pattern such as shot_*, or of a name with a number."""
    wanted = wanted.strip("/").replace("/", ".").lower()
    numbered = re.compile(rf"{re.escape(wanted)}(\..+|[ _-]?{_NUMBER.pattern})")
    found = [
        name
        for name in names
        if numbered.fullmatch(name.lower()) or fnmatch.fnmatchcase(name.lower(), wanted)
    ]
    return in_number_order(found)


def series_among(names: list[str]) -> str | None:
    """Return a pattern for the longest run of names that differ only in a number."""
    runs = defaultdict(list)
    for name in names:
        runs[_NUMBER.sub("*", name)].append(name)
    longest = max(runs, key=lambda pattern: len(runs[pattern]))
    return longest if len(runs[longest]) > 1 else None


def stack_shots(fields: Fields, names: list[str], *, matlab: bool) -> Stack:
    """Join the arrays along a last axis in MATLAB's order, and along a first in any other."""
    arrays, reading = [fields.array(name) for name in names], fields.reading
    for name, array in zip(names, arrays, strict=True):
        if array.shape != arrays[0].shape:
            raise FileError(
                f"In {reading.name}, {names[0]} is shaped {arrays[0].shape} and {name} is shaped "
                f"{array.shape}, so they cannot be joined. Pick some, as with shot_*."
            )
    reading.assumptions.append(
        f"The {len(names)} arrays from {names[0]} to {names[-1]} are joined in the order of their "
        f"numbers, with {names[1]} second."
    )
    return Stack(arrays, len(arrays[0].shape) if matlab else 0)

"""Finding the array of echoes, and reading it a frame at a time."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import MIN_SAMPLES, Samples
from axicon._errors import FileError
from axicon._formats.arrays.fields import PARAMETER_NAMES, Fields, last_part
from axicon._formats.frames import Frames, size_of
from axicon._formats.matlab.tree import Variables
from axicon._formats.reading import Reading
from axicon._memory import require_memory

_ECHO_NAMES = ("rf", "iq", "sig", "channeldata", "rawdata", "echoes")


def join_iq(variables: Variables) -> Variables:
    """Return the variables, with real arrays named I and Q as the one array IQ, I + jQ."""
    spelt, joined = {name.lower(): name for name in variables}, dict(variables)
    for name, real in variables.items():
        stem = name[:-1]
        imag = variables.get(other := spelt.get(f"{stem}q".lower(), ""))
        if last_part(name) != "i" or real is None or imag is None or f"{stem}iq".lower() in spelt:
            continue
        signed = {real.dtype.kind, imag.dtype.kind} <= {"i", "f"}
        if signed and real.shape == imag.shape and _could_be_echoes(name, real):
            del joined[name], joined[other]
            joined[f"{stem}IQ"] = _Parts(real, imag)
    return joined


@dataclass(frozen=True)
class _Parts:
    real: Samples
    imag: Samples

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.real.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(self.real.dtype, self.imag.dtype, np.complex64)

    def __getitem__(self, key: Any, /) -> NDArray[Any]:
        return np.asarray(self.real[key] + 1j * self.imag[key], self.dtype)


def find_echoes(fields: Fields) -> str:
    """Return the array's name."""
    reading = fields.reading
    names = [name for name, values in fields.variables.items() if _could_be_echoes(name, values)]
    if not names:
        raise FileError(
            f"{reading.name} holds no array of echoes. Its numeric variables are: "
            f"{', '.join(list(fields.variables)[:12]) or 'none'}."
        )
    if reading.supplied.variable is not None:
        spelt = {name.replace(".", "/"): name for name in names}
        return spelt.get(reading.supplied.variable.strip("/")) or reading.choose(names, "arrays")
    name = reading.choose(list(filter(_is_named_as_echoes, names)) or names, "arrays of echoes")
    if len(names) > 1:
        reading.assumptions.append(f"The echoes are taken to be the array {name}.")
    return name


@dataclass(frozen=True)
class Echoes:
    """An array as it was saved, and the name of each of its axes. "rf" is one of length 1."""

    array: Samples
    axes: tuple[str, ...]

    def length(self, axis: str) -> int:
        return self.array.shape[self.axes.index(axis)] if axis in self.axes else 1

    @property
    def n_firings(self) -> int:
        return math.prod(map(self.length, ("frame", "transmit", "sender", "firing")))

    def holds(self, n_transmits: int) -> bool:
        """Say whether these are whole frames of so many transmits."""
        if "firing" in self.axes or n_transmits == 1:
            return self.n_firings % n_transmits == 0
        return self.length("transmit") * self.length("sender") == n_transmits

    def frames(self, reading: Reading, n_transmits: int) -> Frames:
        """Return (frame, transmit, element, sample)."""
        if not self.holds(n_transmits):
            fault = f"has echoes shaped {self.array.shape}, which disagrees with {n_transmits}"
            raise reading.unsettled(f"{fault} transmits.", "angles")
        if 1 < n_transmits < self.length("firing"):
            reading.assumptions.append(
                f"The {self.n_firings} firings are taken as frames, each of {n_transmits} in a row."
            )
        count, each = self.n_firings // n_transmits, self.n_firings // self.length("frame")
        size = 4 * size_of(self.array) // count
        require_memory(size, f"A frame of {reading.name}", "Check its axes.")
        rest = [axis for axis in self.axes if axis != "frame"]
        ranks = {"element": 1, "sample": 2, "iq": 3, "rf": 3}
        order = np.argsort([ranks.get(axis, 0) for axis in rest])

        def read(index: int) -> NDArray[Any]:
            frame, first = divmod(index * n_transmits, each)
            picks = {"frame": frame} | dict.fromkeys(ranks, slice(None))
            key = tuple(picks.get(axis, slice(first, first + n_transmits)) for axis in self.axes)
            values = np.asarray(self.array[key]).transpose(order)
            if "iq" in self.axes:
                parts = values.astype(np.result_type(values, np.float32))
                if values.dtype.kind == "u":
                    parts -= parts.mean(axis=-2, keepdims=True)
                values = parts[..., 0] + 1j * parts[..., 1]
            return values.reshape(n_transmits, self.length("element"), self.length("sample"))

        return Frames(reading.name, count, read)


def _is_named_as_echoes(name: str) -> bool:
    return last_part(name).startswith(_ECHO_NAMES)


def _could_be_echoes(name: str, values: Samples | None) -> bool:
    if values is None:
        return _is_named_as_echoes(name)
    longest = sorted(values.shape)[-2:]
    shaped = 2 <= len(values.shape) <= 5 and longest[1] >= MIN_SAMPLES and longest[0] > 1
    return shaped and min(values.shape) > 0 and last_part(name) not in PARAMETER_NAMES

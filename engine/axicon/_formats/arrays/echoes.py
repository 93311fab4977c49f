"""Finding the array of echoes, and reading it a frame at a time."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import MIN_SAMPLES, Samples
from axicon._errors import FileError
from axicon._formats.arrays.fields import Fields
from axicon._formats.arrays.names import PARAMETER_NAMES, last_part, likely_scale, words_of
from axicon._formats.arrays.shots import series_among, shots_named, stack_shots
from axicon._formats.frames import Frames, size_of
from axicon._formats.matlab.tree import Variables
from axicon._formats.reading import Reading
from axicon._memory import require_memory

_ECHO_NAMES = ("rf", "iq", "sig", "channeldata", "rawdata", "echoes")
_NOT_ECHOES = {"tx", "pulse", "drive", "waveform", "table", "filter", "coef", "coeffs", "window"}
# Beside an array that is so many times as large, a short one is not the echoes, whatever its name.
_DWARFED = 20
_SHORT = 256


def join_iq(variables: Variables) -> Variables:
    """Return the variables, with real arrays named I and Q as the one array IQ, I + jQ."""
    spelt, joined = {name.lower(): name for name in variables}, dict(variables)
    for name, real in variables.items():
        stem = name[:-1]
        imag = variables.get(other := spelt.get(f"{stem}q".lower(), ""))
        if last_part(name) != "i" or real is None or imag is None or f"{stem}iq".lower() in spelt:
            continue
        signed = {real.dtype.kind, imag.dtype.kind} <= {"i", "f"}
        if signed and real.shape == imag.shape and could_be_echoes(name, real):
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


def find_echoes(fields: Fields, *, matlab: bool) -> tuple[str, Samples]:
    """Return the array's name, and the array."""
    reading, variables = fields.reading, fields.variables
    names = [name for name, values in variables.items() if could_be_echoes(name, values)]
    if not names:
        objects = " Objects, such as tables, are not read: save their arrays." * matlab
        raise FileError(
            f"{reading.name} holds no array of echoes. Its numeric variables are: "
            f"{', '.join(list(variables)[:12]) or 'none'}.{objects}"
        )
    if (wanted := reading.supplied.variable) is not None:
        name = {name.replace(".", "/"): name for name in names}.get(wanted.strip("/"))
        is_one = name or wanted.strip("/").lower() in map(str.lower, names)
        if not is_one and (shots := shots_named(wanted, names)):
            if len(shots) > 1:
                return wanted, stack_shots(fields, shots, matlab=matlab)
            name = shots[0]
        name = name or reading.choose(names, "arrays")
        return name, fields.array(name)
    likely = _without_the_dwarfed(names, variables)
    likely = list(filter(_is_named_as_echoes, likely)) or likely
    if len(likely) > 1 and (pattern := series_among(likely)):
        fault = f"has several arrays of echoes: {', '.join(likely[:20])}."
        raise reading.unsettled(f"{fault} Name one, or {pattern} to join them.", "variable")
    name = reading.choose(likely, "arrays of echoes")
    if len(names) > 1:
        reading.assumptions.append(f"The echoes are taken to be the array {name}.")
    return name, fields.array(name)


def _without_the_dwarfed(names: list[str], variables: Variables) -> list[str]:
    shapes = {name: values.shape for name in names if (values := variables[name]) is not None}
    most = max(map(math.prod, shapes.values()), default=0)

    def is_dwarfed(name: str) -> bool:
        if name not in shapes or _DWARFED * math.prod(shapes[name]) > most:
            return False
        return max(shapes[name]) < _SHORT or bool(_NOT_ECHOES & set(words_of(name)))

    return [name for name in names if not is_dwarfed(name)]


@dataclass(frozen=True)
class Echoes:
    """An array as it was saved, and the name of each of its axes. "rf" is one of length 1."""

    array: Samples
    axes: tuple[str, ...]

    def length(self, axis: str) -> int:
        """The elements are those of all boards."""
        names = (axis, "board") if axis == "element" else (axis,)
        return math.prod(self.array.shape[self.axes.index(n)] for n in names if n in self.axes)

    @property
    def n_firings(self) -> int:
        return math.prod(map(self.length, ("frame", "transmit", "sender", "firing")))

    def holds(self, n_transmits: int) -> bool:
        """Say whether these are whole frames of so many transmits."""
        if "firing" in self.axes or n_transmits == 1:
            return self.n_firings % n_transmits == 0
        return self.length("transmit") * self.length("sender") == n_transmits

    def require_held(self, reading: Reading) -> None:
        reading.require_held(self.length("frame"), "frames")
        reading.require_held(self.n_firings, "firings")
        reading.require_held(self.length("element"), "elements")

    def frames(self, reading: Reading, n_transmits: int) -> Frames:
        """Return (frame, transmit, element, sample)."""
        self.require_held(reading)
        if not self.holds(n_transmits):
            fault = f"has echoes shaped {self.array.shape}, which disagrees with {n_transmits}"
            keyword = "sources" if reading.supplied.sources else "angles"
            raise reading.unsettled(f"{fault} transmits.", keyword)
        if 1 < n_transmits < self.length("firing"):
            reading.assumptions.append(
                f"The {self.n_firings} firings are taken as frames, each of {n_transmits} in a row."
            )
        count, each = self.n_firings // n_transmits, self.n_firings // self.length("frame")
        size = 4 * size_of(self.array) // count
        require_memory(size, f"A frame of {reading.name}", "Check its axes.")
        rest = [axis for axis in self.axes if axis != "frame"]
        ranks = {"board": 1, "element": 2, "sample": 3, "iq": 4, "rf": 4}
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


def could_be_echoes(name: str, values: Samples | None) -> bool:
    if values is None:
        return _is_named_as_echoes(name)
    longest = sorted(values.shape)[-2:]
    shaped = 2 <= len(values.shape) <= 5 and longest[1] >= MIN_SAMPLES and longest[0] > 1
    is_table = any(likely_scale(name, field) for field in ("positions", "delays"))
    return shaped and min(values.shape) > 0 and not (is_table or last_part(name) in PARAMETER_NAMES)

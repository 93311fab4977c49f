"""Finding the array of echoes, and putting its axes in order."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import MIN_SAMPLES
from axicon._errors import FileError
from axicon._formats.must.fields import PARAMETER_NAMES, Fields, last_part

_ECHO_NAMES = ("rf", "iq", "sig")
_USUAL_ELEMENTS = range(16, 513)


def find_echoes(fields: Fields) -> NDArray[Any]:
    """Return the array as it was saved."""
    names = [name for name, values in fields.variables.items() if _could_be_echoes(name, values)]
    if not names:
        raise FileError(
            f"{fields.file_name} holds no array of echoes shaped (sample, element). Its numeric "
            f"variables are: {', '.join(list(fields.variables)[:12]) or 'none'}."
        )
    if (name := fields.supplied.variable) is None:
        name, *others = list(filter(_is_named_as_echoes, names)) or names
        if others:
            choices = ", ".join([name, *others])
            raise fields.unsettled(f"has several arrays of echoes: {choices}.", "variable")
        if len(names) > 1:
            fields.assumptions.append(f"The echoes are taken to be the array {name}.")
    elif name not in names:
        raise FileError(f"{fields.file_name} has no array {name!r}, only {', '.join(names)}.")
    echoes = fields.numbers(name)
    _check_axes(fields, name, echoes.shape)
    return echoes


def holds(shape: tuple[int, ...], n_transmits: int) -> bool:
    """Whether echoes of this shape are whole frames of so many transmits."""
    if len(shape) == 4 and n_transmits > 1:
        return shape[2] == n_transmits
    return math.prod(shape[2:]) % n_transmits == 0


def arrange(fields: Fields, echoes: NDArray[Any], n_transmits: int) -> NDArray[Any]:
    """Return (frame, transmit, element, sample), with signed samples."""
    if not holds(echoes.shape, n_transmits):
        raise fields.unsettled(
            f"has echoes shaped {echoes.shape}, which disagrees with {n_transmits} transmits.",
            "angles",
        )
    if echoes.ndim == 3 and 1 < n_transmits < echoes.shape[2]:
        fields.assumptions.append(
            f"The {echoes.shape[2]} firings are taken as frames, each of {n_transmits} in a row."
        )
    samples = np.ascontiguousarray(echoes.T).reshape(-1, n_transmits, *echoes.shape[1::-1])
    if samples.dtype.kind == "u":
        offset = round(float(samples[0].mean()))
        samples = samples.astype(np.promote_types(samples.dtype, np.int8)) - offset
        fields.assumptions.append(
            f"The samples are unsigned, so their offset of {offset} is removed."
        )
    return samples


def _is_named_as_echoes(name: str) -> bool:
    return last_part(name).startswith(_ECHO_NAMES)


def _could_be_echoes(name: str, values: NDArray[Any] | None) -> bool:
    if values is None:
        return _is_named_as_echoes(name)
    shaped = 2 <= values.ndim <= 4 and values.shape[0] >= MIN_SAMPLES and values.shape[1] > 1
    return shaped and last_part(name) not in PARAMETER_NAMES


def _check_axes(fields: Fields, name: str, shape: tuple[int, ...]) -> None:
    shaped = f"In {fields.file_name}, {name} is shaped {shape}"
    order = "The array must be (sample, element, transmit or frame)."
    stated = fields.stored("n_elements")
    if stated is None and any(shape[1] in v.shape for v in fields.candidates("elements").values()):
        stated = shape[1]
    if stated is not None and stated != shape[1]:
        raise FileError(f"{shaped} but Nelements is {stated:g}. {order}")
    if stated is None and shape[1] > max(shape[0], _USUAL_ELEMENTS[-1]):
        raise FileError(
            f"{shaped}, which would be {shape[1]} elements. {order} "
            "If it is, store Nelements in the file."
        )
    if shape[0] < max(shape) or (stated is None and shape[1] not in _USUAL_ELEMENTS):
        fields.assumptions.append(
            f"The array {name} has the unusual shape {shape}, and is taken as {shape[0]} samples "
            f"from each of {shape[1]} elements."
        )

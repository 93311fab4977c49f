"""The array, from a file's pitch or its elements' positions."""

import math

import numpy as np

from axicon._arrays import Floats
from axicon._errors import FileError
from axicon._formats.arrays.fields import Fields
from axicon._formats.geometry import Layout, fit_layout, row_of


def find_layout(fields: Fields, n_elements: int) -> Layout:
    reading = fields.reading
    for name, values in fields.candidates("elements").items():
        if (places := values.T if values.shape[0] == 2 else values).shape == (n_elements, 2):
            positions = np.pad(places, ((0, 0), (0, 1)))
            return fit_layout(positions, f"In {reading.name}, {name}")
    pitch = fields.number("pitch")
    if pitch is None and reading.supplied.pitch is None and not reading.supplied.probe:
        for name, values in fields.likely("positions").items():
            if n_elements in values.shape and values.ndim == 2 and min(values.shape) <= 7:
                reading.assumptions.append(f"The elements' positions are taken from {name}.")
                return _fit(fields, name, values if len(values) == n_elements else values.T)
    return row_of(n_elements, pitch, _radius(fields))


def _fit(fields: Fields, name: str, table: Floats) -> Layout:
    """The columns of `table` are x; x and z, or x and y; or x, y, z and more."""
    x, none = table[:, 0], np.zeros(len(table))
    if table.shape[1] > 2:
        readings = [table[:, :3]]
    elif table.shape[1] == 2:
        readings = [np.stack([x, none, table[:, 1]], 1), np.stack([x, table[:, 1], none], 1)]
    else:
        depths = [z.ravel() for z in fields.likely("depths").values() if z.size == x.size]
        readings = [np.stack([x, none, depths[0] if depths else none], 1)]
    for positions in readings:
        try:
            return fit_layout(positions, f"In {fields.reading.name}, {name}")
        except FileError as error:
            fault = error
    raise fields.reading.unsettled(f"has no pitch. {fault}", "pitch")


def _radius(fields: Fields) -> float | None:
    """Return the radius that shares a struct with the pitch. Others belong to cysts and disks."""
    structs = {name.rpartition(".")[0] for name in fields.candidates("pitch")} - {""}
    for name, values in fields.candidates("radius").items():
        if name.rpartition(".")[0] in structs and 0 < (radius := float(values.flat[0])) < math.inf:
            fields.reading.assumptions.append(
                f"{name} is {radius * 1e3:g} mm, so the array is curved."
            )
            return radius
    return None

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
    row = row_of(n_elements, pitch, _radius(fields))
    if reading.supplied.pitch is not None or reading.supplied.probe or row.radius:
        return row
    for name, values in fields.likely("positions").items():
        if n_elements not in values.shape or values.ndim != 2 or min(values.shape) > 7:
            continue
        try:
            layout = _fit(fields, name, values if len(values) == n_elements else values.T, pitch)
        except FileError as error:
            if pitch is None:
                raise reading.unsettled(f"has no pitch. {error}", "pitch") from None
            reading.assumptions.append(f"{error} So it is taken as a row with the file's pitch.")
            return row
        if pitch is not None and layout.is_in_order and layout.n_y == 1 and not layout.radius:
            return row
        reading.assumptions.append(f"The elements' positions are taken from {name}.")
        return layout
    return row


def _fit(fields: Fields, name: str, table: Floats, pitch: float | None) -> Layout:
    """The columns of `table` are x; x and z, or x and y; or x, y, z and more.

    A `pitch` gives the unit, since positions are as often in mm or in wavelengths.
    """
    x, none = table[:, 0], np.zeros(len(table))
    if table.shape[1] > 2:
        readings = [table[:, :3]]
    elif table.shape[1] == 2:
        readings = [np.stack([x, table[:, 1], none], 1), np.stack([x, none, table[:, 1]], 1)]
        readings = readings if np.unique(x).size < x.size else readings[::-1]
    else:
        y, z = (
            next((v.ravel() for v in fields.likely(axis).values() if v.size == x.size), none)
            for axis in ("sides", "depths")
        )
        readings = [np.stack([x, y, z], 1)]
    what = f"In {fields.reading.name}, {name}"
    try:
        layout = fit_layout(positions := readings[0], what)
    except FileError:
        layout = fit_layout(positions := readings[-1], what)
    if pitch and layout.pitch and abs(layout.pitch / pitch - 1) > 0.01:
        return fit_layout(positions * pitch / layout.pitch, what)
    return layout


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

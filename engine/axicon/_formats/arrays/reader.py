"""From a file's variables to an acquisition."""

import math

import numpy as np

from axicon._acquisition import Acquisition
from axicon._arrays import Floats
from axicon._errors import FileError
from axicon._formats.arrays.axes import name_axes
from axicon._formats.arrays.capture import is_pair_list, read_pair_list
from axicon._formats.arrays.echoes import find_echoes, join_iq
from axicon._formats.arrays.fields import Fields
from axicon._formats.arrays.transmits import rows, stored_sequence
from axicon._formats.geometry import Layout, fit_layout, row_of
from axicon._formats.matlab.tree import Variables
from axicon._formats.reading import Found, Reading


def read_arrays(variables: Variables, reading: Reading, *, matlab: bool = False) -> Acquisition:
    """Return the echoes with their set-up, and each assumption that it took."""
    if is_pair_list(fields := Fields(join_iq(variables), reading)):
        return read_pair_list(fields)
    echoes = name_axes(fields, find_echoes(fields), matlab=matlab)
    n_elements, supplied = echoes.length("element"), reading.supplied.angles
    weights = fields.settle(rows(fields, "weights", echoes), "weights")
    delays, angles = None, None if supplied is None else np.array(supplied)
    if "sender" in echoes.axes:
        if echoes.length("sender") != n_elements:
            raise reading.unsettled(
                f"has not one sender for each of {n_elements} elements.", "axes"
            )
        delays, weights = np.zeros((n_elements, n_elements)), np.eye(n_elements)
    elif angles is None:
        delays, angles = stored_sequence(fields, echoes)
    count = next((len(part) for part in (delays, angles) if part is not None), 1)
    if weights is not None and len(weights) not in (1, count):
        raise FileError(f"{reading.name} has {len(weights)} rows of weights for {count} transmits.")
    prf = None if reading.supplied.pulse_interval else fields.number("prf")
    return reading.acquisition(
        Found(
            samples=echoes.frames(reading, count),
            layout=_layout(fields, n_elements),
            sampling_frequency=fields.number("sampling_frequency"),
            delays=delays,
            weights=weights,
            angles=angles,
            start_times=_start_times(fields, count),
            center_frequency=fields.number("center_frequency"),
            demodulation_frequency=fields.number("demodulation_frequency") or None,
            sound_speed=fields.number("sound_speed"),
            pulse_interval=1 / prf if prf else fields.number("pulse_interval"),
            frame_times=fields.vector("frame_times"),
        )
    )


def _start_times(fields: Fields, n_transmits: int) -> Floats | float | None:
    if fields.reading.supplied.start_time is None:
        times = fields.vector("start_time")
        if times is not None and times.size == n_transmits and np.isfinite(times).all():
            return times
    return fields.number("start_time")


def _layout(fields: Fields, n_elements: int) -> Layout:
    for name, values in fields.candidates("elements").items():
        if (places := values.T if values.shape[0] == 2 else values).shape == (n_elements, 2):
            positions = np.pad(places, ((0, 0), (0, 1)))
            return fit_layout(positions, f"In {fields.reading.name}, {name}")
    return row_of(n_elements, fields.number("pitch"), _radius(fields))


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

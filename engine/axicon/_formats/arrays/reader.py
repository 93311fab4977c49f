"""From a file's variables to an acquisition."""

from dataclasses import replace

import numpy as np

from axicon._acquisition import Acquisition
from axicon._arrays import Floats
from axicon._formats.arrays.axes import name_axes
from axicon._formats.arrays.capture import is_pair_list, read_pair_list
from axicon._formats.arrays.doubts import doubts
from axicon._formats.arrays.echoes import find_echoes, join_iq
from axicon._formats.arrays.elements import find_layout
from axicon._formats.arrays.fields import Fields
from axicon._formats.arrays.names import last_part
from axicon._formats.arrays.transmits import read_sequence
from axicon._formats.matlab.tree import Variables
from axicon._formats.reading import Found, Reading


def read_arrays(variables: Variables, reading: Reading, *, matlab: bool = False) -> Acquisition:
    """Return the echoes with their set-up, and each assumption that it took."""
    if is_pair_list(fields := Fields(join_iq(variables), reading)):
        return read_pair_list(fields)
    name, array = find_echoes(fields, matlab=matlab)
    fields.signal = "iq" if array.dtype.kind == "c" or "iq" in last_part(name) else "rf"
    echoes = name_axes(fields, name, array, matlab=matlab)
    echoes.require_held(reading)
    fields.signal = "iq" if array.dtype.kind == "c" or "iq" in echoes.axes else "rf"
    sequence = read_sequence(fields, echoes)
    prf = None if reading.supplied.pulse_interval else fields.number("prf")
    found = Found(
        samples=echoes.frames(reading, sequence.n_transmits),
        layout=find_layout(fields, echoes.length("element")),
        sampling_frequency=fields.number("sampling_frequency"),
        delays=sequence.delays,
        weights=sequence.weights,
        angles=sequence.angles,
        start_times=_start_times(fields, sequence.n_transmits),
        center_frequency=fields.number("center_frequency"),
        demodulation_frequency=fields.number("demodulation_frequency") or None,
        sound_speed=fields.number("sound_speed"),
        pulse_interval=1 / prf if prf else fields.number("pulse_interval"),
        frame_times=fields.vector("frame_times"),
    )
    reading.assumptions.extend(fields.guesses())
    acquisition = reading.acquisition(found)
    notes = doubts(fields, found, acquisition.setup)
    return replace(acquisition, assumptions=(*acquisition.assumptions, *notes))


def _start_times(fields: Fields, n_transmits: int) -> Floats | float | None:
    if fields.reading.supplied.start_time is None:
        times = fields.vector("start_time")
        if times is not None and times.size == n_transmits and np.isfinite(times).all():
            return times
    return fields.number("start_time")

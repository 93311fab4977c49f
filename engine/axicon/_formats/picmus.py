"""PICMUS's plane-wave datasets. Time zero is when the front passes the origin."""

import numpy as np

from axicon._acquisition import Acquisition
from axicon._errors import FileError
from axicon._formats.arrays.echoes import Echoes
from axicon._formats.geometry import fit_layout
from axicon._formats.hdf5 import Hdf5
from axicon._formats.reading import Found, Reading

_GROUP = "US/US_DATASET0000"


def is_picmus(file: Hdf5) -> bool:
    return file.find(file.root, _GROUP) is not None


def read_picmus(file: Hdf5, reading: Reading) -> Acquisition:
    group = file.need(file.root, _GROUP)
    if (angles := file.values(group, "angles")) is None or file.find(group, "data") is None:
        members, kind = " ".join(group), "dataset with no plane waves"
        if "phantom" in members or "scatterers" in members:
            kind = "phantom description, which lists scatterers and targets"
        elif "scan" in members or "x_axis" in members:
            kind = "reconstructed image" if "data" in group else "scan grid"
        raise FileError(
            f"{file.name} is a PICMUS {kind}. It holds no channel data: that is in the file "
            "whose name ends in _dataset_rf.hdf5 or _dataset_iq.hdf5."
        )
    mixed = file.number(group, "modulation_frequency")  # RF has an imaginary part too, of zeros.
    data = file.array(file.need(group, "data" if mixed else "data/real"))
    if not 2 <= len(data.shape) <= 4:
        raise FileError(f"In {file.name}, the data is shaped {data.shape}, and PICMUS has 3 axes.")
    echoes = Echoes(data, ("frame", "transmit", "element", "sample")[-len(data.shape) :])
    geometry = np.atleast_2d(file.required(group, "probe_geometry"))
    positions, angles = geometry.T if len(geometry) == 3 else geometry, angles.ravel()
    layout = fit_layout(positions, f"In {file.name}, the probe")
    speed, prf = file.number(group, "sound_speed"), file.number(group, "PRF")
    paths = np.outer(np.sin(angles), positions[:, 0]) + np.outer(np.cos(angles), positions[:, 2])
    return reading.acquisition(
        Found(
            samples=echoes.frames(reading, angles.size),
            layout=layout,
            sampling_frequency=file.number(group, "sampling_frequency"),
            delays=paths / (speed or 1540.0),
            start_times=file.number(group, "initial_time"),
            demodulation_frequency=mixed or None,
            sound_speed=speed,
            pulse_interval=1 / prf if prf else None,
        )
    )

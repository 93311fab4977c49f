"""Reading a `uff.channel_data`."""

from typing import Any

import numpy as np

from axicon._acquisition import Acquisition
from axicon._errors import FileError
from axicon._formats.arrays.echoes import Echoes
from axicon._formats.geometry import fit_layout
from axicon._formats.hdf5 import Hdf5, attribute
from axicon._formats.reading import Found, Reading
from axicon._formats.uff import FRAME_TIMES
from axicon._formats.uff.waves import read_waves


def is_uff(file: Hdf5) -> bool:
    nodes = file.walk(depth=2)
    draft = any(path.endswith("unique_waves") for path in nodes)
    return draft or any(str(attribute(node, "class")).startswith("uff.") for node in nodes.values())


def read_uff(file: Hdf5, reading: Reading) -> Acquisition:
    group = _channel_data(file, reading)
    data = file.array(file.need(group, "data"))
    if not 2 <= len(data.shape) <= 4:
        raise FileError(
            f"In {file.name}, the data is shaped {data.shape}, and UFF has 2 to 4 axes."
        )
    echoes = Echoes(data, ("frame", "transmit", "element", "sample")[-len(data.shape) :])
    echoes.require_held(reading)
    geometry = np.atleast_2d(file.required(group, "probe/geometry"))
    positions = (geometry.T if geometry.shape[1] == echoes.length("element") else geometry)[:, :3]
    layout = fit_layout(positions, f"In {file.name}, the probe")

    sequence = file.need(group, "sequence")
    waves = [sequence]
    if file.find(sequence, "source") is None:
        names = sorted(sequence, key=lambda name: (len(name), name))
        waves = [file.need(sequence, name) for name in names]
    if len(waves) != echoes.length("transmit"):
        raise FileError(f"{file.name} has {len(waves)} waves for data shaped {data.shape}.")
    speed = file.number(group, "sound_speed")
    delays, weights, offsets = read_waves(file, waves, positions, speed, reading)
    prf, times = file.number(group, "PRF"), file.values(group, "frame_times")
    if attribute(group, FRAME_TIMES):
        times = file.values(file.root, FRAME_TIMES)
    return reading.acquisition(
        Found(
            samples=echoes.frames(reading, len(waves)),
            layout=layout,
            sampling_frequency=file.number(group, "sampling_frequency"),
            delays=delays,
            weights=weights,
            offsets=offsets,
            start_times=file.number(group, "initial_time"),
            center_frequency=file.number(group, "pulse/center_frequency") or None,
            demodulation_frequency=file.number(group, "modulation_frequency") or None,
            sound_speed=speed,
            pulse_interval=1 / prf if prf else None,
            frame_times=times,
        )
    )


def _channel_data(file: Hdf5, reading: Reading) -> Any:
    nodes = file.walk(depth=2)
    if any(path.endswith("unique_waves") for path in nodes):
        raise FileError(
            f"{file.name} is in the UFF draft of version 0.2 or 0.3, a different format from "
            "USTB's. Save it with USTB or pyuff-ustb."
        )
    kinds = {path: attribute(node, "class") for path, node in nodes.items()}
    # An array of acquisitions has that class too, and its members are the ones to read.
    names = [
        path
        for path, kind in kinds.items()
        if kind == "uff.channel_data" and not attribute(nodes[path], "array")
    ]
    if not names:
        held = sorted({str(kind) for path, kind in kinds.items() if kind and "/" not in path})
        raise FileError(
            f"{file.name} is a UFF file with no echoes, only {', '.join(held)}. "
            "It needs a uff.channel_data."
        )
    return nodes[reading.choose(names, "acquisitions")]

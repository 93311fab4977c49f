"""Writing a `uff.channel_data`, with the attributes that USTB and pyuff-ustb each look for."""

import math
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from axicon._acquisition import Acquisition, Setup
from axicon._arrays import Floats
from axicon._errors import InputError
from axicon._formats.own_notes import write_notes
from axicon._formats.uff import BEHIND, FRAME_TIMES, PHOTOACOUSTIC
from axicon._formats.writers.series import Progress, batches, exact_type
from axicon._methods.scheme import recognise
from axicon._methods.sources import front_paths, source_of


def write_uff(acquisition: Acquisition, path: Path, progress: Progress) -> None:
    setup, samples = acquisition.setup, acquisition.samples
    sources = [_source(setup, index) for index in range(len(setup.transmits))]
    with h5py.File(path, "w") as file:
        file.attrs["version"] = np.array([b"v1.2.0"])  # USTB indexes it as a cell.
        write_notes(file, acquisition)
        group = _object(
            file,
            "channel_data",
            "channel_data",
            sampling_frequency=setup.sampling_frequency,
            initial_time=setup.start_time,
            sound_speed=setup.sound_speed,
            modulation_frequency=setup.demodulation_frequency or 0.0,
            PRF=setup.pulse_interval and 1 / setup.pulse_interval,
        )
        if acquisition.frame_times is not None:
            times = file.create_dataset(FRAME_TIMES, data=acquisition.frame_times)
            _label(times, FRAME_TIMES, complex=[0], imaginary=[0])
            group.attrs[FRAME_TIMES] = [1]
        _object(group, "pulse", "pulse", center_frequency=setup.probe.center_frequency)
        _probe(group, setup)
        if len(sources) == 1:
            _wave(group, "sequence", setup, 0, *sources[0])
        else:
            sequence = _object(group, "sequence", "wave")
            sequence.attrs.update({"array": [1], "size": [1, len(sources)]})
            for index, source in enumerate(sources):
                _wave(sequence, f"sequence_{index + 1:04}", setup, index, *source)
        if "geometry" in acquisition.processing:
            for wave in [group["sequence"]] if len(sources) == 1 else group["sequence"].values():
                wave["wavefront"][...] = PHOTOACOUSTIC

        form = {"shape": samples.shape, "dtype": exact_type(samples.dtype), "fletcher32": True}
        form["chunks"] = (1, 1, *samples.shape[2:])
        if samples.dtype.kind == "c":
            _label(data := group.create_group("data"), "data", complex=[1], imaginary=[0])
            parts = [data.create_dataset(name, **form) for name in ("real", "imag")]
            for imaginary, part in enumerate(parts):
                _label(part, "data", imaginary=[imaginary])
        else:
            parts = [group.create_dataset("data", **form)]
            _label(parts[0], "data", complex=[0], imaginary=[0])
        for frames, values in batches(samples, progress):
            for part, take in zip(parts, (np.real, np.imag), strict=False):
                part[frames] = take(values).astype(part.dtype)


def _source(setup: Setup, index: int) -> tuple[Floats, float]:
    if (source := source_of(setup, index)) is None:
        raise InputError(
            "UFF describes each transmit as a plane or a spherical wave, and this set-up fires "
            f"{recognise(setup).describe()}. Write zea (.hdf5), which keeps every delay and weight."
        )
    return source


def _wave(
    parent: Any, name: str, setup: Setup, index: int, toward: Floats, distance: float
) -> None:
    transmit, positions = setup.transmits[index], setup.probe.positions
    paths = front_paths(positions, toward, distance, behind=BEHIND)
    delay = (paths / setup.sound_speed - transmit.delays)[transmit.weights != 0].mean()
    wave = _object(parent, name, "wave", delay=delay, sound_speed=setup.sound_speed)
    front = wave.create_dataset("wavefront", data=[[int(math.isfinite(distance))]])
    _label(front, "wavefront", "uff.wavefront")
    angles = {"azimuth": math.atan2(toward[0], toward[2]), "elevation": math.asin(toward[1])}
    _object(wave, "source", "point", distance=distance, **angles)
    _object(wave, "origin", "point", distance=0.0, azimuth=0.0, elevation=0.0)
    _probe(wave, setup)
    if (transmit.weights != 1).any():
        _object(wave, "apodization", "apodization", apodization_vector=transmit.weights[None])


def _probe(parent: Any, setup: Setup) -> None:
    probe = setup.probe
    sizes = np.full((3, probe.n_elements), [[0], [probe.pitch], [probe.pitch_y or probe.pitch]])
    fields: dict[str, Any] = {"geometry": np.vstack([probe.positions.T, probe.facing, sizes])}
    kinds = {"linear": "linear_array", "curved": "curvilinear_array"}
    if probe.kind in kinds:
        fields |= {"N": probe.n_x, "pitch": probe.pitch, "radius": probe.radius}
        fields |= {"element_width": probe.pitch, "element_height": probe.pitch}
    group = _object(parent, "probe", kinds.get(probe.kind, "probe"), **fields)
    _object(group, "origin", "point", distance=0.0, azimuth=0.0, elevation=0.0)


def _object(parent: Any, name: str, kind: str, **numbers: ArrayLike | None) -> Any:
    _label(group := parent.create_group(name), name, f"uff.{kind}", array=[0], size=[1, 1])
    for field, value in numbers.items():
        if value is not None:  # An integer N would make MATLAB round the elements' positions.
            number = group.create_dataset(field, data=value, dtype=np.float64)
            _label(number, field, complex=[0], imaginary=[0])
    return group


def _label(node: Any, name: str, kind: str = "single", **flags: list[int]) -> None:
    node.attrs.update({"class": np.bytes_(kind), "name": np.bytes_(name), **flags})

"""IPASC's photoacoustic files. Time zero is the laser pulse, and no element fires."""

from typing import Any

import numpy as np

from axicon._acquisition import Acquisition, Samples
from axicon._arrays import Floats
from axicon._errors import FileError, MissingParameterError
from axicon._formats.arrays.echoes import Echoes
from axicon._formats.arrays.shots import in_number_order
from axicon._formats.geometry import Layout, fit_layout, row_of
from axicon._formats.hdf5 import Hdf5
from axicon._formats.reading import Found, Reading

_DATA = "binary_time_series_data"
# Each wavelength of each measurement is a frame.
_AXES = ("element", "sample", "firing", "frame")


def is_ipasc(file: Hdf5) -> bool:
    return all(file.find(file.root, name) is not None for name in (_DATA, "meta_data"))


def read_ipasc(file: Hdf5, reading: Reading) -> Acquisition:
    data = file.array(file.need(file.root, _DATA))
    given = reading.supplied.axes
    axes = tuple(given.split(",")) if given else _AXES[: max(len(data.shape), 2)]
    if len(axes) != len(data.shape):
        fault = f"has {_DATA} shaped {data.shape}, which is not ({', '.join(axes)})."
        raise reading.unsettled(fault, "axes")
    echoes = Echoes(data, axes)
    samples: Samples = echoes.frames(reading, echoes.length("transmit"))
    if (colours := echoes.length("firing")) > 1:
        reading.assumptions.append(
            f"Each measurement has {colours} optical wavelengths, which become frames in turn."
        )
    times = file.values(file.root, "meta_data/measurement_timestamps")
    if times is not None and (
        times.size != samples.shape[0] or (np.diff(times.ravel()) <= 0).any()
    ):
        times = None
    return reading.acquisition(
        Found(
            samples=samples,
            layout=_layout(file, echoes.length("element"), reading),
            sampling_frequency=file.number(file.root, "meta_data/ad_sampling_rate"),
            weights=np.zeros(samples.shape[1:3]),
            start_times=0.0,
            sound_speed=_sound_speed(file, reading),
            frame_times=None if times is None else (times - times.min()).ravel(),
        )
    )


def _sound_speed(file: Hdf5, reading: Reading) -> float | None:
    node = file.find(file.root, "meta_data/speed_of_sound")
    if getattr(node, "dtype", np.dtype(object)).kind not in "iuf":  # PACFISH writes "None".
        return None
    if (speeds := file.values(file.root, "meta_data/speed_of_sound")) is None:
        return None
    if np.ptp(speeds) and reading.supplied.sound_speed is None:
        reading.assumptions.append(
            f"The sound speed varies from {speeds.min():g} to {speeds.max():g} m/s, and its mean "
            "is used."
        )
    return float(speeds.mean())


def _layout(file: Hdf5, count: int, reading: Reading) -> Layout:
    group = file.find(file.root, "meta_data_device/detectors")
    detectors = [file.need(group, name) for name in in_number_order(list(group or ()))]
    if len(detectors) != count:
        return row_of(count, None)
    positions = np.array([file.required(one, "detector_position").ravel() for one in detectors])
    try:
        return fit_layout(_facing_z(file, detectors, positions), "its array of detectors")
    except FileError as error:
        if reading.supplied.pitch or reading.supplied.probe:
            return row_of(count, None)
        raise MissingParameterError(
            f"{file.name} is an IPASC photoacoustic file, and {error} If they do lie in a straight "
            "row, its pitch is needed.",
            "pitch",
        ) from None


def _facing_z(file: Hdf5, detectors: list[Any], positions: Floats) -> Floats:
    """Return the positions on axes in which the array lies along x, and looks along +z."""
    extents = np.ptp(positions, axis=0)
    depth, sign = 2 - int(extents[::-1].argmin()), 1.0
    node = file.find(detectors[len(detectors) // 2], "detector_orientation")
    if getattr(node, "shape", None) == (3,) and (normal := node[()]).any():
        depth = int(np.abs(normal).argmax())
        sign = float(np.sign(normal[depth]))
    elif extents[2] < extents.max():
        depth = 2
    across, up = sorted(set(range(3)) - {depth}, key=lambda axis: (-extents[axis].round(9), axis))
    return np.stack([positions[:, across], positions[:, up], sign * positions[:, depth]], axis=1)

"""Opening a file of channel data."""

import os
from pathlib import Path

from numpy.typing import ArrayLike

from axicon._acquisition import Acquisition
from axicon._errors import FileError
from axicon._formats.matfile import read_matfile
from axicon._formats.must.fields import Fields
from axicon._formats.must.reader import read_must
from axicon._formats.stored import is_store, read_store
from axicon._formats.supplied import Supplied


def load(
    path: str | os.PathLike[str],
    *,
    sampling_frequency: float | None = None,
    center_frequency: float | None = None,
    demodulation_frequency: float | None = None,
    pitch: float | None = None,
    sound_speed: float | None = None,
    start_time: float | None = None,
    pulse_interval: float | None = None,
    angles: ArrayLike | None = None,
    variable: str | None = None,
) -> Acquisition:
    """Read channel data from a MUST-style MATLAB file, or from a recording of an Axicon server.

    The content decides, not the suffix. A recording is a Zarr folder or a ZIP file of one, and its
    samples are read only when they are needed.

    Each keyword, in SI units, supplies a value that the file lacks or overrules the file's own.
    The result's `assumptions` list whatever neither gave.

    Parameters
    ----------
    sound_speed
        The medium's. Delays keep the speed that the file made them for, if it states one.
    angles
        The steering angle of each transmit, in radians.
    variable
        The name of the array of echoes, if the file holds several.
    """
    file = Path(path)
    supplied = Supplied(
        sampling_frequency=sampling_frequency,
        center_frequency=center_frequency,
        demodulation_frequency=demodulation_frequency,
        pitch=pitch,
        sound_speed=sound_speed,
        start_time=start_time,
        pulse_interval=pulse_interval,
        angles=angles,
        variable=variable,
    )
    try:
        if is_store(file):
            return read_store(file, supplied)
        variables = read_matfile(file)
    except OSError as error:
        raise FileError(f"Cannot read {file}: {error.strerror}.") from error
    return read_must(Fields(file.name, variables, supplied))

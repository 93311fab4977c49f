"""Opening a file of channel data."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from axicon._acquisition import Acquisition
from axicon._formats.description import describe
from axicon._formats.frames import SMALL
from axicon._formats.opening import open_file
from axicon._formats.provenance.source_file import SourceFile


def load(
    path: str | os.PathLike[str],
    *,
    description: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    **keywords: Any,
) -> Acquisition:
    """Read channel data. The content decides the format, and a large file is read as it is needed.

    The formats are UFF, zea, PICMUS, Verasonics workspaces, MUST-style .mat, matrix captures,
    Axicon's own recordings, and bare arrays in .mat, .npy, .npz, HDF5 or raw binary.

    Each keyword, in SI units, supplies a value that the file lacks or overrules the file's own.
    The result's `assumptions` list whatever neither gave.

    Parameters
    ----------
    description
        A TOML or JSON file of these keywords. By default it is the one beside the file.
    sampling_frequency, center_frequency, demodulation_frequency, start_time, pulse_interval
        As in `Setup`.
    probe, pitch, radius
        The array. `probe` is "L7-4", "L11-4v", "L11-5v", "P4-2v" or "C5-2v". A radius of 0 is flat.
    sound_speed
        The medium's. Delays keep the speed that the file made them for, if it states one.
    time_shift
        Added to the start time. More moves the image deeper.
    angles, focus
        Each transmit's steering angle, with the first element firing at time 0, and the distance
        to their foci, negative for diverging waves. From a matrix capture, these waves are made.
    flip_steering, conjugate
        Mirror every transmit, and change the sign of Q.
    variable
        Which array, acquisition, track or buffer, if the file holds several.
    axes
        A bare array's, in order, as in "sample,element,transmit". The others are "frame", "firing"
        (transmits and then frames), "sender" (each element alone) and "iq".
    dtype, shape, offset
        Of raw binary: the samples' type, their shape with the last axis fastest and perhaps one
        length of -1, and the bytes before them.
    """
    file, described = describe(Path(path), keywords | {"description": description})
    source = SourceFile.before_reading(file, described.model_dump(exclude_none=True))
    acquisition = open_file(file, raw=bool(described.dtype)).read(described)
    # A small file that was read whole may be rewritten or deleted before anything is exported.
    is_read = type(acquisition.samples) is np.ndarray and source.size <= SMALL
    return acquisition._from(source.described() if is_read else source)

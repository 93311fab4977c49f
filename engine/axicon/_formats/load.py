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

    The formats are UFF, zea, PICMUS, IPASC, Verasonics workspaces, MUST-style .mat, matrix
    captures, Axicon's own recordings, and bare arrays in .mat, .npy, .npz, HDF5 or raw binary.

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
        The medium's. Delays keep the speed that the file made them for, if it states one. If not,
        angles hold at this speed, unlike those under the `sound_speed` of `reconstruct`.
    steering_speed
        The speed that the angles, focus or sources were programmed for.
    time_zero
        What time 0 of each transmit is: its "first_element" fires, or its front passes the array's
        "center". By default delays are taken as they are, and angles as from the first element.
    time_shift
        Added to the start time. More moves the image deeper.
    angles, focus
        Each transmit's steering angle, and the distance to their foci, negative for diverging
        waves. From a matrix capture, these waves are made.
    sources
        In their place, each wave's virtual source as (x, z) or (x, y, z), or its focus if z > 0.
    flip_steering, conjugate, transpose_delays
        Mirror every transmit, change the sign of Q, and read a square table the other way round.
    variable
        Which array, acquisition, track, buffer or part of one, if the file holds several. A group,
        or a pattern such as "shot_*", joins one array for each shot.
    axes
        A bare array's, in order, as in "sample,element,transmit". The others are "frame", "firing"
        (transmits and then frames), "sender" (each element alone), "board" and "iq".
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

"""Stored channel data: `samples`, one frame to a chunk, with each frame's stamps and any `ecg`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from axicon._acquisition import Acquisition, Setup
from axicon._errors import FileError
from axicon._files import require_space
from axicon._store.group import Group
from axicon._store.setup import setup_from_json, setup_to_json

_KIND = "echoes"
_AXES = ("frame", "transmit", "element", "sample")
_STAMPS = {"frame_times": np.float64, "frame_numbers": np.int64}
_ECG_CHUNK = 4096
_BATCH_SIZE = 32_000_000


def create_echoes(
    path: Path,
    setup: Setup,
    *,
    n_samples: int,
    dtype: DTypeLike,
    assumptions: Sequence[str],
    stamps: Sequence[str] = tuple(_STAMPS),
    ecg: bool = False,
) -> Group:
    """Make a store with no frames. `stamps` names the arrays that have one value for each frame."""
    names = ["samples", *stamps] + ["ecg"] * ecg
    group = Group.create(
        path, _KIND, names, setup=setup_to_json(setup), assumptions=list(assumptions)
    )
    shape = (0, len(setup.transmits), setup.probe.n_elements, n_samples)
    group.add("samples", _AXES, shape, dtype)
    for name in stamps:
        group.add_vector(name, "frame", np.empty(0, _STAMPS[name]))
    if ecg:
        group.add(
            "ecg", ("point", "time_and_voltage"), (0, 2), np.float64, _ECG_CHUNK, guarded=True
        )
    return group


def append_echoes(group: Group, **frames: NDArray[Any]) -> None:
    """Add frames to each array. They are on disk when it returns, and never half there before."""
    arrays = [(group[name], frames[name]) for name in group.names if name != "ecg"]
    for array, values in arrays:
        array.write(len(array), values)
    for array, values in reversed(arrays):
        array.resize(len(array) + len(values))
    group.n_frames = len(arrays[0][0])


def append_ecg(group: Group, points: NDArray[np.float64]) -> None:
    """Add those rows of a time and a voltage that are later than any stored."""
    if len(trace := group["ecg"]):
        points = points[points[:, 0] > trace[-1][0]]
    if len(points):
        trace.write(len(trace), points)
        trace.resize(len(trace) + len(points))


def read_ecg(group: Group) -> NDArray[np.float64] | None:
    """Return rows of a time and a voltage, if the store has a trace."""
    return np.asarray(group["ecg"]) if "ecg" in group.names else None


def write_echoes(path: Path, acquisition: Acquisition, numbers: NDArray[Any] | None = None) -> None:
    """Store a whole acquisition, a few frames at a time, with the scanner's frame `numbers`."""
    samples, times = acquisition.samples, acquisition.frame_times
    stamps = {k: v for k, v in zip(_STAMPS, (times, numbers), strict=True) if v is not None}
    group = create_echoes(
        path,
        acquisition.setup,
        n_samples=samples.shape[3],
        dtype=samples.dtype,
        assumptions=acquisition.assumptions,
        stamps=list(stamps),
        ecg=acquisition.ecg is not None,
    )
    if acquisition.processing:
        group.annotate(processing=acquisition.processing)
    if acquisition.ecg is not None:
        append_ecg(group, acquisition.ecg)
    frame_size = group["samples"].row_size
    require_space(path, samples.shape[0] * frame_size)
    step = max(_BATCH_SIZE // frame_size, 1)
    for start in range(0, samples.shape[0], step):
        frames = {"samples": samples, **stamps}.items()
        append_echoes(group, **{k: np.asarray(v[start : start + step]) for k, v in frames})


def read_setup(group: Group) -> Setup:
    """Return how a store's echoes were taken."""
    if group.attributes.get("kind") != _KIND or group.names[0] != "samples":
        raise FileError(f"{group.what} holds no echoes. Open the recording that it was made from.")
    return setup_from_json(group.attributes.get("setup", {}))


def read_processing(group: Group) -> dict[str, str]:
    """Return the options that a store's echoes need."""
    return dict(group.attributes.get("processing", {}))


def read_echoes(group: Group) -> Acquisition:
    """Return a store's acquisition. No sample is read until it is needed."""
    setup, samples = read_setup(group), group["samples"]
    times = np.asarray(group["frame_times"]) if "frame_times" in group.names else None
    return Acquisition(
        setup,
        samples,
        times,
        assumptions=group.attributes.get("assumptions", ()),
        ecg=read_ecg(group),
        processing=read_processing(group),
    )

"""Stored channel data: `samples`, with each frame's stamps and any `ecg`."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from axicon._acquisition import Acquisition, Samples, Setup
from axicon._errors import FileError
from axicon._files import require_space
from axicon._store.disk import BLOCK, chunks_size, in_blocks
from axicon._store.group import VECTOR_CHUNK, Group
from axicon._store.setup import setup_from_json, setup_to_json

_KIND = "echoes"
_AXES = ("frame", "transmit", "element", "sample")
_STAMPS = {"frame_times": np.float64, "frame_numbers": np.int64}
_ECG_CHUNK = 4096
_BATCH_SIZE = 32_000_000
# A frame has a chunk of its own, unless it is so small that its file would cost more than it does.
_SMALL_FRAME = 16_000
_SHARED_CHUNK_SIZE = 256_000


def create_echoes(
    path: Path,
    setup: Setup,
    *,
    n_samples: int,
    dtype: DTypeLike,
    assumptions: Sequence[str],
    stamps: Sequence[str] = tuple(_STAMPS),
    ecg: bool = False,
    chunk_frames: int = 1,
) -> Group:
    """Make a store with no frames. `stamps` names the arrays that have one value for each frame."""
    names = ["samples", *stamps] + ["ecg"] * ecg
    group = Group.create(
        path, _KIND, names, setup=setup_to_json(setup), assumptions=list(assumptions)
    )
    shape = (0, len(setup.transmits), setup.probe.n_elements, n_samples)
    group.add("samples", _AXES, shape, dtype, chunk_frames)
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
        chunk_frames=(chunk_frames := _chunk_frames(samples)),
    )
    if acquisition.processing:
        group.annotate(processing=acquisition.processing)
    if acquisition.ecg is not None:
        append_ecg(group, acquisition.ecg)
    require_space(path, size_of_echoes(acquisition, numbers))
    step = max(_BATCH_SIZE // (chunk_frames * _frame_size(samples)), 1) * chunk_frames
    for start in range(0, samples.shape[0], step):
        frames = {"samples": samples, **stamps}.items()
        append_echoes(group, **{k: np.asarray(v[start : start + step]) for k, v in frames})


def size_of_echoes(acquisition: Acquisition, numbers: NDArray[Any] | None = None) -> int:
    """Return the bytes of disk that `write_echoes` will take. No sample is read."""
    samples, ecg = acquisition.samples, acquisition.ecg
    n_frames = samples.shape[0]
    arrays = [chunks_size(n_frames, _frame_size(samples), _chunk_frames(samples))]
    for stamps in (acquisition.frame_times, numbers):
        if stamps is not None:
            arrays.append(chunks_size(n_frames, 8, VECTOR_CHUNK))
    if ecg is not None:
        arrays.append(chunks_size(len(ecg), 16, _ECG_CHUNK))
    attributes = json.dumps([setup_to_json(acquisition.setup), acquisition.assumptions])
    # The group and each array have a folder and a description.
    return BLOCK + in_blocks(len(attributes)) + sum(2 * BLOCK + size for size in arrays)


def _frame_size(samples: Samples) -> int:
    return math.prod(samples.shape[1:]) * np.dtype(samples.dtype).itemsize


def _chunk_frames(samples: Samples) -> int:
    """Share the frames out evenly, since the last chunk is padded to the size of the others."""
    if (size := _frame_size(samples)) >= _SMALL_FRAME:
        return 1
    n_chunks = math.ceil(samples.shape[0] / (_SHARED_CHUNK_SIZE // size))
    return math.ceil(samples.shape[0] / n_chunks) if n_chunks else 1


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

"""Stored images: `data` and any fields of motion, with their axes and `frame_times`."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._image import Grid
from axicon._motion.options import Motion
from axicon._motion.shapes import field_axes, field_shape
from axicon._store.group import Group

# Syncing a file costs more than reconstructing a small frame, so small frames share a chunk.
_CHUNK_SIZE = 4_000_000
_MAX_CHUNK_FRAMES = 16


def chunk_frames(grid_shape: tuple[int, ...]) -> int:
    """Return how many frames share a chunk. Each writer must start at a multiple of it."""
    return min(max(_CHUNK_SIZE // (8 * math.prod(grid_shape)), 1), _MAX_CHUNK_FRAMES)


def create_images(
    path: Path,
    grid: Grid,
    n_frames: int,
    frame_times: NDArray[np.float64] | None,
    motion: Motion,
    **attributes: Any,
) -> None:
    """Make a store whose `data` and fields are still to be written."""
    names = ("z", "x") if grid.y is None else ("z", "y", "x")
    vectors = {name: (name, axis) for name, axis in zip(names, grid._axes(), strict=True)}
    if frame_times is not None:
        vectors["frame_times"] = ("frame", frame_times)
    fields = field_axes(motion, grid, timed=frame_times is not None)
    group = Group.create(path, "images", ["data", *fields, *vectors], **attributes)
    rows = min(chunk_frames(grid.shape), n_frames)
    group.add("data", ("frame", *names), (n_frames, *grid.shape), np.complex64, rows)
    for name, axes in fields.items():
        shape = (n_frames, *field_shape(axes, motion, grid.shape))
        group.add(name, ("frame", *axes), shape, np.float32, rows)
    for name, (axis, values) in vectors.items():
        group.add_vector(name, axis, values)

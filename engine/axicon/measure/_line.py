"""The envelope along a line."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from axicon._errors import InputError
from axicon._image import Grid, spacing
from axicon.measure._shape import Plane, Shape, envelope_of

_PROFILE_DENSITY = 8
# A pixel this far away changes a cubic spline by 3 parts in 100,000.
_SPLINE_REACH = 8


def profile(
    data: ArrayLike, grid: Grid, shape: Shape
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return distances along a line, in m, and the envelope there.

    `data` is one frame on `grid`, complex or an envelope. It is read by a cubic spline, at eight
    points to a pixel, since a wire is only a few pixels wide.
    """
    line = _Line(grid, shape, _PROFILE_DENSITY)
    return line.distances, line.read(data)


def m_mode(
    frames: Iterable[ArrayLike], grid: Grid, shape: Shape
) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
    """Return distances along a line, in m, and the envelope there in each frame: (frame, point).

    The points are at most a pixel apart.
    """
    line = _Line(grid, shape, 1)
    rows = [line.read(frame) for frame in frames]
    return line.distances, np.array(rows, np.float32).reshape(-1, line.distances.size)


def half_width(distances: NDArray[np.float64], envelope: NDArray[np.float64]) -> float:
    """Return the width of the highest lobe at half of its peak, or NaN if the line ends in it."""
    top = int(envelope.argmax())
    half = envelope[top] / 2
    below = np.flatnonzero(envelope < half)
    before, after = below[below < top], below[below > top]
    if not (before.size and after.size):
        return math.nan
    sides = [before[-1], before[-1] + 1], [after[0], after[0] - 1]
    start, end = (np.interp(half, envelope[side], distances[side]) for side in sides)
    return float(end - start)


class _Line:
    def __init__(self, grid: Grid, shape: Shape, density: int) -> None:
        if shape.tool not in ("distance", "profile", "m_mode"):
            raise InputError(f"This takes a line, and the {shape.tool} tool draws none.")
        self._plane = plane = Plane(grid, shape)
        steps = [spacing(axis, single=1.0) for axis in (plane.down, plane.across)]
        ends = (np.array(shape.points)[:, ::-1] - (plane.down[0], plane.across[0])) / steps
        count = max(math.ceil(density * math.dist(*ends) - 1e-6), 1) + 1
        first = np.maximum(np.floor(ends.min(axis=0)).astype(int) - _SPLINE_REACH, 0)
        last = np.ceil(ends.max(axis=0)).astype(int) + _SPLINE_REACH
        self.distances = np.linspace(0, math.dist(*shape.points), count)
        self._window = tuple(map(slice, first, last + 1))
        self._places = (np.linspace(ends[0], ends[1], count) - first).T

    def read(self, data: ArrayLike) -> NDArray[np.float64]:
        from scipy.ndimage import map_coordinates

        patch = envelope_of(self._plane.of(data)[self._window])
        return np.maximum(map_coordinates(patch, self._places, order=3, mode="nearest"), 0.0)

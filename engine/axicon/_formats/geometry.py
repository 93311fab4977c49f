"""Finding an evenly spaced array in its elements' positions, which may be in any order."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Floats
from axicon._errors import FileError

_MOST_PLACES_FOR_AN_ELEMENT = 8
_MOST_ROWS = 8
_TOLERANCE = 0.02  # Of the pitch.


@dataclass(frozen=True)
class Layout:
    """A grid of places, and each stored element's place in it with x fastest.

    `middle` is where the array's centre lies in the file's coordinates.
    """

    n_x: int
    n_y: int
    pitch: float | None
    places: NDArray[np.intp]
    pitch_y: float | None = None
    radius: float | None = None
    middle: tuple[float, ...] = (0.0, 0.0, 0.0)

    @property
    def is_in_order(self) -> bool:
        return np.array_equal(self.places, np.arange(self.n_x * self.n_y))

    @property
    def n_places(self) -> int:
        """The places that have an element. The rows of a 1.5D probe may share theirs."""
        return int(np.unique(self.places).size)

    def ordered(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return (any, element, ...) in the probe's order: 0 in a gap, and a sum if shared."""
        shape = len(values), self.n_x * self.n_y, *values.shape[2:]
        if self.n_places == self.places.size:
            ordered = np.zeros(shape, values.dtype)
            ordered[:, self.places] = values
            return ordered
        ordered = np.zeros(shape, np.result_type(values, np.float32))
        for element, place in enumerate(self.places):
            ordered[:, place] += values[:, element]
        return ordered

    def fired(self, delays: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Return (transmit, element) in the probe's order. A shared place has their mean."""
        if self.n_places == self.places.size:
            return self.ordered(delays), self.ordered(weights)
        strength, count = self.ordered(np.abs(weights)), self.ordered(np.ones(weights.shape))
        mean = self.ordered(np.abs(weights) * delays) / np.where(strength, strength, 1)
        return mean, self.ordered(weights) / np.maximum(count, 1)


def row_of(n_elements: int, pitch: float | None, radius: float | None = None) -> Layout:
    return Layout(n_elements, 1, pitch, np.arange(n_elements), radius=radius)


def fit_layout(positions: Floats, what: str) -> Layout:
    """Return the flat or convex array whose elements lie at `positions` (element, 3)."""
    uneven = FileError(
        f"{what} does not lie on an even grid, flat or convex. Axicon takes no other arrays."
    )
    if positions.shape[1:] != (3,) or len(positions) < 2 or not np.isfinite(positions).all():
        raise FileError(f"{what} is not an x, y and z for each of two or more elements.")
    (x, y, z), size = positions.T, float(np.ptp(positions, axis=0).max())
    along, radius, middle = x, None, [(x.min() + x.max()) / 2, (y.min() + y.max()) / 2, z.mean()]
    if np.ptp(z) > 1e-4 * size:
        terms = np.stack([2 * x, 2 * z, np.ones(x.size)], axis=1)
        middle[0], behind, _ = np.linalg.lstsq(terms, x**2 + z**2)[0]
        radii, angles = np.hypot(x - middle[0], z - behind), np.arctan2(x - middle[0], z - behind)
        radius = _tidy(radii.mean())
        along, middle[2] = radius * angles, behind + radius
        if np.ptp(radii) > 1e-3 * size or abs(angles.min() + angles.max()) > 0.01:
            raise uneven
    columns, rows = _lattice(along, size), _lattice(y, size)
    if not columns or not rows or not columns[1]:
        raise uneven
    n_x, n_y = int(columns[0].max()) + 1, int(rows[0].max()) + 1
    places = rows[0] * n_x + columns[0]
    sharing = np.unique(places, return_counts=True)[1]
    if sharing.size < n_x * n_y / _MOST_PLACES_FOR_AN_ELEMENT or sharing.max() > _MOST_ROWS:
        raise uneven
    if np.ptp(sharing):  # Whole rows share their places. A few elements that do are a mistake.
        raise FileError(f"{what} has some elements at one and the same place.")
    other = rows[1] if rows[1] and abs(rows[1] / columns[1] - 1) > 1e-5 else None
    return Layout(n_x, n_y, columns[1], places, other, radius, tuple(map(float, middle)))


def _lattice(values: Floats, size: float) -> tuple[NDArray[np.intp], float] | None:
    """Return each value's index and their step, which is 0 if they are all alike."""
    if (span := np.ptp(values)) <= 1e-4 * size:
        return np.zeros(values.size, np.intp), 0.0
    gaps = np.diff(np.sort(values))
    count = np.rint(span / np.median(gaps[gaps > 0.02 * gaps.max()]))
    steps = (values - values.min()) * count / span
    if np.abs(steps - np.rint(steps)).max() > _TOLERANCE:
        return None
    return np.rint(steps).astype(np.intp), _tidy(span / count)


def _tidy(length: float) -> float:
    """Drop the digits that positions in float32 do not have."""
    return float(f"{length:.6g}")

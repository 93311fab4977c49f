"""A matrix array, from the x and y of its elements in any order."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._errors import FileError
from axicon._formats.must.fields import Fields
from axicon._probe import Probe

_MOST_PLACES_FOR_AN_ELEMENT = 8


@dataclass(frozen=True)
class Matrix:
    """A grid of (n_x, n_y) places, and each stored element's place in it with x fastest."""

    shape: tuple[int, ...]
    pitches: tuple[float, ...]
    places: NDArray[np.intp]

    def probe(self, center_frequency: float) -> Probe:
        (n_x, n_y), (pitch, pitch_y) = self.shape, self.pitches
        other = None if abs(pitch_y / pitch - 1) < 1e-6 else pitch_y
        return Probe(
            n_x=n_x, n_y=n_y, pitch=pitch, pitch_y=other, center_frequency=center_frequency
        )

    def reorder(self, fields: Fields, echoes: NDArray[Any]) -> NDArray[Any]:
        """Return the echoes in the probe's order. The stored delays and weights follow."""
        for field, blank in (("delays", np.nan), ("weights", 0.0)):
            for name, values in fields.candidates(field).items():
                if self.places.size in values.shape:
                    axis = values.ndim - 1 - values.shape[::-1].index(self.places.size)
                    fields.variables[name] = self._in_order(values, axis, blank)
        return self._in_order(echoes, 1, 0)

    def _in_order(self, values: NDArray[Any], axis: int, blank: float) -> NDArray[Any]:
        """Return values with their elements in the probe's order, and `blank` in its gaps."""
        stored = np.moveaxis(values, axis, 0)
        ordered = np.full((self.shape[0] * self.shape[1], *stored.shape[1:]), blank, values.dtype)
        ordered[self.places] = stored
        return np.moveaxis(ordered, 0, axis)


def find_matrix(fields: Fields, n_elements: int) -> Matrix | None:
    """Return the matrix that `elements` describes, if the file has one."""
    found = fields.candidates("elements")
    found = {name: v.T if v.shape == (n_elements, 2) else v for name, v in found.items()}
    for name, coordinates in found.items():
        if coordinates.shape != (2, n_elements) or not (np.ptp(coordinates, axis=1) > 0).all():
            continue
        indices, pitches = [], []
        for values in coordinates:
            gaps = np.diff(np.sort(values))
            count = np.rint(np.ptp(values) / gaps[gaps > 1e-3 * gaps.max()].min())
            steps = (values - values.min()) * count / np.ptp(values)
            indices.append(
                np.rint(steps).astype(np.intp)
                if np.abs(steps - np.rint(steps)).max() < 0.02
                else None
            )
            pitches.append(float(np.ptp(values) / count))
        x, y = indices
        if x is not None and y is not None:
            shape = int(x.max()) + 1, int(y.max()) + 1
            places, size = y * shape[0] + x, shape[0] * shape[1]
            if np.unique(places).size == n_elements >= size / _MOST_PLACES_FOR_AN_ELEMENT:
                fields.assumptions.append(
                    f"{name} lies on a matrix of {shape[0]} × {shape[1]}, with {size - n_elements} "
                    "places empty. x and y are measured from its middle."
                )
                return Matrix(shape, tuple(pitches), places)
        raise FileError(f"In {fields.file_name}, {name} does not lie on an even grid of x and y.")
    return None

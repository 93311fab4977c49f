"""What is drawn on an image."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from axicon._errors import InputError
from axicon._image import Grid, spacing
from axicon._model import Model, Number

Tool = Literal["distance", "angle", "ellipse", "box", "contrast", "profile", "m_mode"]

_N_POINTS = {"angle": 3, "contrast": 4}
_SHORTEST = 1e-9


class Shape(Model):
    """A tool and its points, each (x, z) in m.

    A distance, a profile and an M-mode run from the first point to the second. An angle has three,
    with its vertex in the middle. A box has two opposite corners, and an ellipse those of the box
    around it. A contrast is two ellipses: the target, then the background.

    On a volume, `plane` names the nearest slice to a position, such as ("y", 0.0). The points are
    then on the other two axes: (x, z), (y, z) or (x, y).
    """

    tool: Tool
    points: tuple[tuple[Number, Number], ...] = Field(max_length=4)
    plane: tuple[Literal["x", "y", "z"], Number] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        points, needed = self.points, _N_POINTS.get(self.tool, 2)
        if len(points) != needed:
            raise ValueError(f"the {self.tool} tool takes {needed} points, not {len(points)}")
        for first in range(0, needed - 1, 2 if self.tool == "contrast" else 1):
            (x0, z0), (x1, z1) = points[first : first + 2]
            if max(abs(x1 - x0), abs(z1 - z0)) < _SHORTEST:
                raise ValueError(f"points {first} and {first + 1} are the same. Move them apart")
        return self


class Plane:
    """The part of a grid that a shape lies on. Its `across` and `down` have the two `names`."""

    def __init__(self, grid: Grid, shape: Shape) -> None:
        if (grid.y is None) != (shape.plane is None):
            raise InputError(
                "A shape on a volume needs a plane, such as ('y', 0.0), and no other has one."
            )
        self.names = "xyz".replace(shape.plane[0] if shape.plane else "y", "")
        self.across: NDArray[np.float64] = getattr(grid, self.names[0])
        self.down: NDArray[np.float64] = getattr(grid, self.names[1])
        for point in shape.points:
            for name, value in zip(self.names, point, strict=True):
                _require_inside(name, getattr(grid, name), value)
        self._shape = grid.shape
        self._index: tuple[int | slice, ...] = ()
        if shape.plane:
            name, value = shape.plane
            _require_inside(name, axis := getattr(grid, name), value)
            self._index = (slice(None),) * "zyx".index(name) + (int(np.abs(axis - value).argmin()),)

    def of(self, data: ArrayLike) -> NDArray[Any]:
        """Return one frame's values here, shaped (down, across)."""
        frame = np.asarray(data)
        if frame.shape != self._shape or frame.dtype.kind not in "iufc":
            raise InputError(
                f"Give one frame of numbers shaped {self._shape}, such as image.data[0], "
                f"not {frame.dtype} shaped {frame.shape}."
            )
        return frame[self._index]


def _require_inside(name: str, axis: NDArray[np.float64], value: float) -> None:
    """Refuse a place beyond the outer edges of the image's pixels."""
    margin = spacing(axis, single=0.0) / 2 + _SHORTEST
    if not axis[0] - margin <= value <= axis[-1] + margin:
        end = axis[0] if value < axis[0] else axis[-1]
        raise InputError(
            f"A point at {name} = {value:.4g} m is outside the image, which ends at {end:.4g} m."
        )


def envelope_of(values: NDArray[Any]) -> NDArray[np.float64]:
    envelope: NDArray[np.float64] = np.abs(values.astype(np.result_type(values, np.float64)))
    if not np.isfinite(envelope).all():
        raise InputError("The image holds NaN or infinity there, so it cannot be measured.")
    return envelope

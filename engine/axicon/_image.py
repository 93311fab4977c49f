"""Images, and the grids that they lie on."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from axicon._errors import InputError
from axicon._quantities import POSITION, vector

if TYPE_CHECKING:
    from axicon._origin import Origin


@dataclass(frozen=True, init=False, eq=False)
class Grid:
    """The points of an image.

    Parameters
    ----------
    x, z
        Rising, evenly spaced lateral positions and depths, in m.
    y
        The same in elevation, for a volume.
    """

    x: NDArray[np.float64]
    z: NDArray[np.float64]
    y: NDArray[np.float64] | None

    def __init__(self, *, x: ArrayLike, z: ArrayLike, y: ArrayLike | None = None) -> None:
        object.__setattr__(self, "x", _check_axis("x", x))
        object.__setattr__(self, "z", _check_axis("z", z))
        object.__setattr__(self, "y", None if y is None else _check_axis("y", y))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one frame: (z, x), or (z, y, x)."""
        return tuple(axis.size for axis in self._axes())

    @property
    def _points(self) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
        """x, y and z, which broadcast to `shape`. A plane has y = 0."""
        if self.y is None:
            return self.x, np.zeros(1), self.z[:, None]
        return self.x, self.y[:, None], self.z[:, None, None]

    def _axes(self) -> tuple[NDArray[np.float64], ...]:
        return (self.z, self.x) if self.y is None else (self.z, self.y, self.x)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Grid)
            and self.shape == other.shape
            and all(map(np.array_equal, self._axes(), other._axes()))
        )

    def __hash__(self) -> int:
        return hash(tuple((axis[0], axis[-1], axis.size) for axis in self._axes()))

    def __repr__(self) -> str:
        axes = (("x", self.x), ("y", self.y), ("z", self.z))
        spans = (
            f"{name}: {axis.size} from {axis[0] * 1e3:.4g} to {axis[-1] * 1e3:.4g} mm"
            for name, axis in axes
            if axis is not None
        )
        return f"Grid({', '.join(spans)})"


@dataclass(frozen=True, eq=False)
class Image:
    """Reconstructed frames.

    Attributes
    ----------
    data
        complex64, shaped (frame, z, x) or (frame, z, y, x). It keeps the carrier and has
        delay-and-sum's scale.
    grid
        Where its points lie.
    frame_times
        When each frame began, in s, if that is known.
    warnings
        Why these numbers may be wrong, and what to do. Each begins with its cause and a colon.
    """

    data: NDArray[np.complex64]
    grid: Grid
    frame_times: NDArray[np.float64] | None = field(default=None, kw_only=True)
    warnings: tuple[str, ...] = field(default=(), kw_only=True)
    _origin: ClassVar["Origin | None"] = None

    def __post_init__(self) -> None:
        if self.data.shape[1:] != self.grid.shape:
            raise InputError(
                f"An image shaped {self.data.shape} is not frames of a {self.grid.shape} grid."
            )

    @property
    def envelope(self) -> NDArray[np.float32]:
        """The magnitude of `data`."""
        return np.abs(self.data)


def spacing(axis: NDArray[np.float64], *, single: float) -> float:
    """Return an axis's step, or `single` if it has one point."""
    return float(axis[-1] - axis[0]) / (axis.size - 1) if axis.size > 1 else single


def _check_axis(name: str, values: ArrayLike) -> NDArray[np.float64]:
    axis = vector(f"The grid's {name}", values)
    POSITION.check(f"The grid's farthest {name}", axis[np.argmax(np.abs(axis))])
    step = spacing(axis, single=1.0)
    if step <= 0:
        raise InputError(f"The grid's {name} must rise, but runs from {axis[0]} to {axis[-1]} m.")
    # The second term lets an axis made in float32 pass.
    tolerance = 1e-3 * step + 2e-7 * np.abs(axis).max()
    error = np.abs(axis - np.linspace(axis[0], axis[-1], axis.size))
    if error.max() > tolerance:
        raise InputError(
            f"The grid's {name} must be evenly spaced, but entry {int(error.argmax())} is "
            f"{error.max():.3g} m out of step."
        )
    return axis

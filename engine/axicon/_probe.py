"""Transducer arrays."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from axicon._errors import InputError
from axicon._quantities import FREQUENCY, PITCH, RADIUS, count


@dataclass(frozen=True, kw_only=True)
class Probe:
    """Evenly spaced elements. Build one with `linear`, `curved`, `matrix` or `cylindrical`.

    Attributes
    ----------
    n_x, n_y
        Elements along the array and in elevation.
    pitch
        Distance between neighbouring elements, in m. On a curved array it runs along the arc.
    center_frequency
        Centre of the echoes' band, in Hz.
    radius
        Radius of curvature in m, or None for a flat array.
    pitch_y
        The pitch in elevation, if it differs.
    circular
        Only the elements within the inscribed ellipse exist. The others keep their places in the
        channel data, and are ignored.
    """

    n_x: int
    pitch: float
    center_frequency: float
    n_y: int = 1
    radius: float | None = None
    pitch_y: float | None = None
    circular: bool = False

    def __post_init__(self) -> None:
        checked: dict[str, float] = {
            "n_x": count("The number of elements", self.n_x, minimum=2),
            "n_y": count("n_y", self.n_y),
            "pitch": PITCH.check("pitch", self.pitch),
            "center_frequency": FREQUENCY.check("center_frequency", self.center_frequency),
        }
        if self.radius is not None:
            checked["radius"] = RADIUS.check("radius", self.radius)
            if checked["n_x"] * checked["pitch"] > np.pi * checked["radius"]:
                raise InputError(
                    f"{self.n_x} elements at a pitch of {self.pitch:g} m go more than half way "
                    f"round a radius of {self.radius:g} m."
                )
        if self.pitch_y is not None:
            checked["pitch_y"] = PITCH.check("pitch_y", self.pitch_y)
        if self.circular and (self.n_y < 3 or self.n_x < 3 or self.radius):
            raise InputError("Only a flat matrix of 3 × 3 elements or more can be circular.")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @classmethod
    def linear(cls, n_elements: int, *, pitch: float, center_frequency: float) -> Self:
        """Return a flat row of elements: a linear or a phased array."""
        return cls(n_x=n_elements, pitch=pitch, center_frequency=center_frequency)

    @classmethod
    def curved(
        cls, n_elements: int, *, pitch: float, radius: float, center_frequency: float
    ) -> Self:
        """Return a convex row of elements whose apex is at z = 0."""
        return cls(n_x=n_elements, pitch=pitch, radius=radius, center_frequency=center_frequency)

    @classmethod
    def matrix(
        cls,
        n_x: int,
        n_y: int,
        *,
        pitch: float,
        center_frequency: float,
        pitch_y: float | None = None,
        circular: bool = False,
    ) -> Self:
        """Return a flat grid of elements, numbered with x fastest."""
        shape: dict[str, Any] = {"n_x": n_x, "n_y": n_y, "pitch_y": pitch_y, "circular": circular}
        return cls(pitch=pitch, center_frequency=center_frequency, **shape)

    @classmethod
    def cylindrical(
        cls,
        n_x: int,
        n_y: int,
        *,
        pitch: float,
        radius: float,
        center_frequency: float,
        pitch_y: float | None = None,
    ) -> Self:
        """Return `n_y` curved rows, stacked along y and numbered along each arc first."""
        shape: dict[str, Any] = {"n_x": n_x, "n_y": n_y, "pitch_y": pitch_y, "radius": radius}
        return cls(pitch=pitch, center_frequency=center_frequency, **shape)

    @property
    def _coarsest_pitch(self) -> float:
        return max(self.pitch, self.pitch_y or 0)

    @property
    def kind(self) -> Literal["linear", "curved", "matrix", "cylindrical"]:
        """The array's shape."""
        if self.radius is not None:
            return "curved" if self.n_y == 1 else "cylindrical"
        return "linear" if self.n_y == 1 else "matrix"

    @property
    def active(self) -> NDArray[np.bool_]:
        """Which elements exist: all, unless the array is `circular`."""
        x, y = ((np.arange(n) - (n - 1) / 2) / (n / 2) for n in (self.n_x, self.n_y))
        return np.asarray((np.hypot(x, y[:, None]) <= 1) | (not self.circular)).ravel()

    @property
    def n_elements(self) -> int:
        """The number of elements in all."""
        return self.n_x * self.n_y

    @property
    def facing(self) -> NDArray[np.float64]:
        """The angle of each element's normal, in radians from +z toward +x."""
        along = np.tile(np.arange(self.n_x, dtype=np.float64) - (self.n_x - 1) / 2, self.n_y)
        return along * (self.pitch / self.radius if self.radius else 0.0)

    @property
    def positions(self) -> NDArray[np.float64]:
        """Element centres in m, shaped (element, 3): x, y, z."""
        along = np.tile(np.arange(self.n_x) - (self.n_x - 1) / 2, self.n_y) * self.pitch
        y = np.repeat(np.arange(self.n_y) - (self.n_y - 1) / 2, self.n_x) * (
            self.pitch_y or self.pitch
        )
        if self.radius is None:
            return np.stack([along, y, np.zeros_like(y)], axis=1)
        angle = along / self.radius
        return np.stack([self.radius * np.sin(angle), y, self.radius * (np.cos(angle) - 1)], axis=1)

"""The waves that transmits launch, and where and when each one arrives."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from axicon._arrays import Floats
from axicon._methods.taper import raised_cosine
from axicon._transmit import Code


class Ray(NamedTuple):
    """A line from (x, z), at an angle from +z toward +x."""

    x: float
    z: float
    angle: float

    def along(self, x: Floats, z: Floats) -> Floats:
        return (x - self.x) * math.sin(self.angle) + (z - self.z) * math.cos(self.angle)

    def across(self, x: Floats, z: Floats) -> Floats:
        """Return how far points lie from the line, on the side of +x."""
        return (x - self.x) * math.cos(self.angle) - (z - self.z) * math.sin(self.angle)


@dataclass(frozen=True, kw_only=True)
class Wave:
    """A field of no known form, or the base of those that have one.

    Attributes
    ----------
    mix
        The transmits whose echoes are this wave's, each with its factor.
    edges
        The left and right borders of what it lights.
    edges_y
        In a volume, the same in elevation. Each ray's `x` is then a y.
    """

    mix: tuple[tuple[int, complex], ...]
    edges: tuple[Ray, Ray]
    code: Code | None = None
    edges_y: tuple[Ray, Ray] | None = None

    noun: ClassVar[str] = "unrecognised transmit"

    @property
    def direction(self) -> float:
        """The angle of its middle."""
        return (self.edges[0].angle + self.edges[1].angle) / 2

    @property
    def direction_y(self) -> float:
        return (self.edges_y[0].angle + self.edges_y[1].angle) / 2 if self.edges_y else 0.0

    def illumination(self, x: Floats, y: Floats, z: Floats, wavelength: float) -> Floats:
        """Return 1 between the edges, falling to 0 over a Fresnel zone beyond each."""
        gain = np.ones(np.broadcast_shapes(x.shape, y.shape, z.shape))
        for lateral, edges in ((x, self.edges), (y, self.edges_y or ())):
            for edge, side in zip(edges, (-1, 1), strict=False):
                zone = np.sqrt(wavelength * np.maximum(edge.along(lateral, z), wavelength))
                gain *= raised_cosine(1 - side * edge.across(lateral, z) / zone)
        return gain


@dataclass(frozen=True, kw_only=True)
class Front(Wave):
    """A wave that reaches each point at one time: `origin_time` + `path` / c."""

    origin_time: float

    def path(self, x: Floats, y: Floats, z: Floats) -> Floats:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class PlaneWave(Front):
    """Its path is measured from the origin, along its direction."""

    noun = "plane wave"

    def path(self, x: Floats, y: Floats, z: Floats) -> Floats:
        across, up = math.sin(self.direction), math.sin(self.direction_y)
        return x * across + y * up + z * math.sqrt(1 - across**2 - up**2)

    def sines(self, wavenumbers: Floats) -> Floats:
        """Return the sine of its angle at each wavenumber."""
        return np.full(wavenumbers.shape, math.sin(self.direction))


@dataclass(frozen=True, kw_only=True)
class DivergingWave(Front):
    """Its path is measured from the virtual `source`, (x, z): a line along y, or a point on it."""

    source: tuple[float, float]
    source_y: float | None = None

    noun = "diverging wave"

    def path(self, x: Floats, y: Floats, z: Floats) -> Floats:
        aside = 0 * y if self.source_y is None else y - self.source_y
        return np.sqrt((x - self.source[0]) ** 2 + aside**2 + (z - self.source[1]) ** 2)

    def heading(self, x: Floats, z: Floats) -> Floats:
        """Return the angle of the ray through each point."""
        return np.arctan2(x - self.source[0], z - self.source[1])


@dataclass(frozen=True, kw_only=True)
class ArcSteeredWave(Front):
    """From a curved array whose delays rise evenly along its arc, as a Verasonics steers one.

    Every ray leaves at the angle `steering` to its element's normal, so the front is the involute
    of a circle. Its path is measured from the array's apex.
    """

    radius: float
    steering: float

    noun = "arc-steered wave"

    def path(self, x: Floats, y: Floats, z: Floats) -> Floats:
        # Each ray passes the centre of curvature at this distance.
        miss = self.radius * math.sin(self.steering)
        distance = np.maximum(np.hypot(x + 0 * y, z + self.radius), abs(miss) + 1e-9)
        launch = np.arctan2(x, z + self.radius) - self.steering + np.arcsin(miss / distance)
        length = np.sqrt(distance**2 - miss**2) - self.radius * math.cos(self.steering)
        return np.asarray(miss * launch + length)

    def heading(self, x: Floats, z: Floats) -> Floats:
        """Return the angle of the ray through each point."""
        sines = self.radius * math.sin(self.steering) / np.hypot(x, z + self.radius)
        return np.asarray(np.arctan2(x, z + self.radius) + np.arcsin(np.clip(sines, -1, 1)))


@dataclass(frozen=True, kw_only=True)
class FocusedBeam(Front):
    """Its path is measured along its `axis`, from the middle of its aperture."""

    axis: Ray

    noun = "focused beam"

    def path(self, x: Floats, y: Floats, z: Floats) -> Floats:
        return self.axis.along(x, z)


@dataclass(frozen=True, kw_only=True)
class ArrayBeam(Wave):
    """Half of a sine and cosine pair: a plane wave with one lateral `wavenumber` at any frequency.

    It leaves the whole array at `origin_time`.
    """

    origin_time: float
    wavenumber: float
    wavenumber_y: float = 0.0

    noun = "array beam"

    def sines(self, wavenumbers: Floats) -> Floats:
        """Return the sine of its angle at each wavenumber. Past 1, it is evanescent."""
        return self.wavenumber / wavenumbers

"""The numbers that each tool gives."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from axicon._errors import InputError
from axicon._image import Grid
from axicon.measure._line import half_width, profile
from axicon.measure._shape import Plane, Shape, envelope_of

MAP_UNITS = {
    "vx": "m/s",
    "vy": "m/s",
    "vz": "m/s",
    "radial_velocity": "m/s",
    "uz": "m",
    "strain": "",
    "strain_rate": "1/s",
    "shear_speed": "m/s",
    "youngs_modulus": "Pa",
}

UNITS: Mapping[str, str] = MappingProxyType(
    dict.fromkeys(("length", "dx", "dy", "dz", "width", "peak_x", "peak_y", "peak_z"), "m")
    | {"angle": "rad", "area": "m^2", "contrast": "dB", "cnr": "", "snr": "", "n_points": ""}
    | dict.fromkeys(("mean", "sd", "min", "max", "peak"), "a.u.")
    | {f"{part}_{n}": "a.u." for part in ("target", "background") for n in ("mean", "sd")}
    | {f"{field}_{n}": unit for field, unit in MAP_UNITS.items() for n in ("mean", "sd")}
)
"""Each figure's unit. The envelope has the image's own scale, "a.u."."""

_Points = Sequence[tuple[float, float]]


def figures(
    data: ArrayLike, grid: Grid, shape: Shape, *, maps: Mapping[str, ArrayLike] | None = None
) -> dict[str, float]:
    """Return a shape's figures on one frame, in `UNITS`. One that is undefined is NaN.

    Statistics are of the linear envelope at the grid's points inside a region. With the target's
    mean and standard deviation μ₁ and σ₁, and the background's μ₂ and σ₂:

        contrast = 20 log₁₀(μ₁ / μ₂)        cnr = |μ₁ − μ₂| / √(σ₁² + σ₂²)

    A profile's `width` is that of its highest lobe, at half of the peak's amplitude.

    Parameters
    ----------
    data
        One frame, (z, x) or (z, y, x): complex, or an envelope.
    maps
        That frame's fields of motion, shaped alike. A box or an ellipse also gives the mean and the
        standard deviation of those that are velocities, displacement, strain or stiffness.
    """
    plane = Plane(grid, shape)
    frame, points, (across, down) = plane.of(data), shape.points, tuple(plane.names)
    if shape.tool == "angle":
        first, vertex, last = (complex(*point) for point in points)
        return {"angle": abs(float(np.angle((first - vertex) / (last - vertex))))}
    if shape.tool == "contrast":
        return _contrast(frame, plane, points)
    if shape.tool in ("box", "ellipse"):
        return _statistics(frame, plane, shape, maps or {})
    (x0, z0), (x1, z1) = points
    length = math.dist(*points)
    if shape.tool != "profile":
        return {"length": length, f"d{across}": x1 - x0, f"d{down}": z1 - z0}
    distances, envelope = profile(data, grid, shape)
    share = float(distances[envelope.argmax()]) / length
    return {
        "width": half_width(distances, envelope),
        "peak": float(envelope.max()),
        f"peak_{across}": x0 + share * (x1 - x0),
        f"peak_{down}": z0 + share * (z1 - z0),
        "length": length,
    }


def _statistics(
    frame: NDArray[Any], plane: Plane, shape: Shape, maps: Mapping[str, ArrayLike]
) -> dict[str, float]:
    (x0, z0), (x1, z1) = shape.points
    inside = _inside(plane, shape.points, rounded=shape.tool == "ellipse")
    envelope = envelope_of(frame[inside])
    mean, sd = _moments(envelope)
    found = {
        "mean": mean,
        "sd": sd,
        "snr": _ratio(mean, sd),
        "min": float(envelope.min()),
        "max": float(envelope.max()),
        "area": abs((x1 - x0) * (z1 - z0)) * (math.pi / 4 if shape.tool == "ellipse" else 1),
        "n_points": float(envelope.size),
    }
    for name in (name for name in MAP_UNITS if name in maps):
        values = plane.of(maps[name])[inside].astype(np.float64)
        found[f"{name}_mean"], found[f"{name}_sd"] = _moments(values[np.isfinite(values)])
    return found


def _contrast(frame: NDArray[Any], plane: Plane, points: _Points) -> dict[str, float]:
    (mean, sd), (other_mean, other_sd) = (
        _moments(envelope_of(frame[_inside(plane, corners, rounded=True)]))
        for corners in (points[:2], points[2:])
    )
    return {
        "contrast": 20 * math.log10(_ratio(mean, other_mean) or math.nan),
        "cnr": _ratio(abs(mean - other_mean), math.hypot(sd, other_sd)),
        "target_mean": mean,
        "target_sd": sd,
        "background_mean": other_mean,
        "background_sd": other_sd,
    }


def _inside(plane: Plane, corners: _Points, *, rounded: bool) -> NDArray[np.bool_]:
    (x0, z0), (x1, z1) = corners
    # The picometre keeps a point that lies on the outline inside it, despite rounding.
    across = np.abs(2 * plane.across - x0 - x1) / (abs(x1 - x0) + 1e-12)
    down = np.abs(2 * plane.down[:, None] - z0 - z1) / (abs(z1 - z0) + 1e-12)
    inside: NDArray[np.bool_] = (np.hypot if rounded else np.maximum)(across, down) <= 1
    if (count := int(inside.sum())) < 2:
        raise InputError(f"A region holds {count} of the image's points, and needs 2. Enlarge it.")
    return inside


def _moments(values: NDArray[np.float64]) -> tuple[float, float]:
    if values.size < 2:
        return math.nan, math.nan
    return float(values.mean()), float(values.std(ddof=1))


def _ratio(above: float, below: float) -> float:
    return above / below if below else math.nan

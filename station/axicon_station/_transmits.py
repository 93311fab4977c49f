"""The delays, weights and codes of one part of a sweep."""

import math

import numpy as np
from numpy.typing import NDArray

import axicon
from axicon_client._sequence import Part

_CHIRP_PERIODS = 20
_WIDEST_SECTOR, _WIDEST_FAN = math.radians(90), math.radians(150)
_LINEAR_F_NUMBER = 2.5

Transmits = tuple[axicon.Transmit, ...]


def steering_angles(part: Part) -> NDArray[np.float64]:
    """Return those that are listed, or else an even spread about 0."""
    if part.angles:
        return np.array(part.angles)
    half = part.angle_span / 2 if part.n_angles > 1 else 0.0
    return np.linspace(-half, half, part.n_angles)


def transmits_of(part: Part, probe: axicon.Probe, sound_speed: float, focus: float) -> Transmits:
    """Return one frame's transmits. `focus` is a focused beam's distance, in m."""
    waves = _waves(part, probe, sound_speed, focus)
    if part.coding == "inversion":
        return axicon.inverted_pairs(waves)
    if part.coding == "chirp":
        return axicon.chirps(probe, waves, _CHIRP_PERIODS / probe.center_frequency)
    return axicon.golay_pairs(probe, waves) if part.coding == "golay" else waves


def _waves(part: Part, probe: axicon.Probe, speed: float, focus: float) -> Transmits:
    angles = steering_angles(part)
    if part.scheme in ("array_beams", "square_beams"):
        wavenumbers = 2 * math.pi * probe.center_frequency / speed * np.sin(angles)
        if not part.angles:
            wavenumbers = np.linspace(0, wavenumbers[-1], (part.n_angles + 1) // 2)[::-1]
        square = part.scheme == "square_beams"
        return axicon.array_beams(probe, part.wavenumbers or wavenumbers, square)
    if part.scheme == "diverging" and probe.radius and not angles.any():
        return (axicon.Transmit(np.zeros(probe.n_elements)),) * angles.size
    if part.scheme == "diverging":
        width = 2 * probe.facing[-1] or min(_WIDEST_SECTOR, _WIDEST_FAN - 2 * abs(angles).max())
        return axicon.diverging_waves(probe, angles, width, speed)
    if part.scheme == "focused":
        return _focused(angles, part.interleave, probe, speed, focus)
    if probe.kind == "matrix":  # The waves tilt along x and along y in turn.
        angles = angles[:, None] * np.eye(2)[np.arange(angles.size) % 2]
    return axicon.plane_waves(probe, angles, speed)


def _focused(
    angles: NDArray[np.float64], interleave: int, probe: axicon.Probe, speed: float, focus: float
) -> Transmits:
    order = np.argsort(np.arange(angles.size) % interleave, kind="stable")
    if probe.radius is None and probe.pitch <= 0.6 * speed / probe.center_frequency:
        angles = angles[order]
        return axicon.focused_beams(probe, focus * np.sin(angles), focus * np.cos(angles), speed)
    places = (order + 0.5) * probe.n_elements / angles.size - 0.5
    x, z, facing = (
        np.interp(places, np.arange(probe.n_elements), values)
        for values in (probe.positions[:, 0], probe.positions[:, 2], probe.facing)
    )
    x, z = x + focus * np.sin(facing), z + focus * np.cos(facing)
    return axicon.focused_beams(probe, x, z, speed, f_number=_LINEAR_F_NUMBER)

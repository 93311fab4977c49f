"""Recognising a plane, diverging or focused wave from a transmit's delays."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from axicon._acquisition import Setup
from axicon._arrays import Floats
from axicon._errors import InputError
from axicon._methods.waves import ArcSteeredWave, DivergingWave, FocusedBeam, PlaneWave, Ray, Wave

# Hardware rounds its delays, and a front within λ/8 of a plane still focuses as one. Another sound
# speed bends a round front a little out of its circle, so that gets twice the room.
FLATNESS = 1 / 8
ROUNDNESS = 1 / 4
_EXACT = 1 / 16
_FEWEST_FOR_A_CURVE = 4
# In wavelengths.
_PHASED_PITCH = (0.6 + 1e-9, 0.75)


def phased_share(setup: Setup) -> float:
    """Return 1 for a phased array, whose elements reach far aside, down to 0 for a linear one."""
    return float(np.interp(setup.probe.pitch / setup.wavelength, _PHASED_PITCH, (1, 0)))


def fit_front(setup: Setup, index: int, *, arcs: bool = True) -> Wave:
    """Return the wave that a transmit launches into the set-up's medium.

    The delays fix its speed along the array, so its angles follow the medium's sound speed, by
    Snell's law. A transmit that has no single front gives a plain `Wave`. Without `arcs`, a wave
    that is steered along a curved array is taken as round, if it is round enough.
    """
    transmit, probe, speed = setup.transmits[index], setup.probe, setup.sound_speed
    weights, active = transmit.weights, transmit.weights != 0
    (x, _, z), paths = probe.positions[active].T, speed * transmit.delays[active]
    strongest = weights[np.abs(weights).argmax()]

    def common(left: float, right: float) -> dict[str, Any]:
        edges = Ray(x[0], z[0], left), Ray(x[-1], z[-1], right)
        return {"mix": ((index, np.sign(strongest)),), "edges": edges, "code": transmit.code}

    facing, spread = probe.facing[active], math.pi / 6 * phased_share(setup)
    otherwise = Wave(**common(facing[0] - spread, facing[-1] + spread))
    otherwise = replace(otherwise, mix=((index, 1.0),))
    if x.size < 2 or (weights / strongest).min() < -1e-6:
        return otherwise

    if probe.radius is None:
        sine, origin = np.polyfit(x, paths, 1)
        if np.abs(paths - origin - sine * x).max() <= FLATNESS * setup.wavelength:
            if abs(sine) >= 1:
                raise InputError(
                    f"Transmit {index} launches no wave at {speed:g} m/s: its delays cross the "
                    f"array at {speed / abs(sine):.0f} m/s, which is slower than sound. "
                    "Check the delays, the pitch and the sound speed."
                )
            angle = math.asin(sine)
            return PlaneWave(**common(angle, angle), origin_time=origin / speed)
    elif np.ptp(paths) <= 2 * FLATNESS * setup.wavelength:
        return DivergingWave(
            **common(facing[0], facing[-1]),
            origin_time=(paths.mean() - probe.radius) / speed,
            source=(0.0, -probe.radius),
        )
    if x.size < _FEWEST_FOR_A_CURVE:
        return otherwise

    arc_error = math.inf
    if probe.radius and arcs:
        sine, origin = np.polyfit(arc := probe.radius * facing, paths, 1)
        error = np.abs(paths - origin - sine * arc).max()
        if abs(sine) < 1 and error <= FLATNESS * setup.wavelength:
            angle, arc_error = math.asin(sine), error
            otherwise = ArcSteeredWave(
                **common(facing[0] + angle, facing[-1] + angle),
                origin_time=origin / speed,
                radius=probe.radius,
                steering=angle,
            )

    normal = (facing[0] + facing[-1]) / 2
    middle = Ray((x[0] + x[-1]) / 2, 0.0, normal)
    if probe.radius:
        middle = Ray(probe.radius * math.sin(normal), probe.radius * (math.cos(normal) - 1), normal)
    for flat in (True, False) if probe.radius else (False,):
        axis, curvature, offset, error = _fit_circle(middle, x, z, paths, probe.radius, flat=flat)
        if error <= (FLATNESS if flat else ROUNDNESS) * setup.wavelength:
            break
    else:
        return otherwise
    if abs(axis.angle - normal) > 1.4 or error > max(2 * arc_error, _EXACT * setup.wavelength):
        return otherwise
    if curvature == 0:
        origin = offset + axis.along(np.zeros(1), np.zeros(1)).item()
        return PlaneWave(**common(axis.angle, axis.angle), origin_time=origin / speed)
    if curvature < 0:
        beam = FocusedBeam(**common(0, 0), origin_time=offset / speed, axis=axis)
        return replace(beam, edges=(axis, axis))
    source = (axis.x - math.sin(axis.angle) / curvature, axis.z - math.cos(axis.angle) / curvature)
    if source[1] > z.min() - 2 * setup.wavelength:
        return otherwise
    left, right = np.arctan2(x[[0, -1]] - source[0], z[[0, -1]] - source[1])
    origin = offset - 1 / curvature
    return DivergingWave(**common(left, right), origin_time=origin / speed, source=source)


def _fit_circle(
    middle: Ray, x: Floats, z: Floats, paths: Floats, radius: float | None, *, flat: bool
) -> tuple[Ray, float, float, float]:
    """Return a front's axis, curvature and path at `middle`, and its largest error."""
    squared, size = (x - middle.x) ** 2 + (z - middle.z) ** 2, float(np.ptp(x))

    def errors(guess: Floats) -> Floats:
        along, curvature = middle._replace(angle=guess[0]).along(x, z), guess[1] / size
        # The distance from the circle's centre less its radius, in a form that holds for a plane.
        rise = 2 * along + curvature * squared
        return np.asarray(rise / (1 + np.sqrt(np.abs(1 + curvature * rise))) + guess[2] - paths)

    bend, slope, offset = np.polyfit(middle.across(x, z), paths, 2)
    tilt = math.asin(np.clip(slope, -0.95, 0.95))
    curvature = (2 * bend + (math.cos(tilt) / radius if radius else 0)) / math.cos(tilt) ** 2
    guess = np.array([middle.angle + tilt, 0 if flat else size * curvature, offset])
    free = np.eye(3)[[0, 2] if flat else [0, 1, 2]]
    for _ in range(12):  # Gauss and Newton's steps.
        error = errors(guess)
        slopes = np.stack([(errors(guess + 1e-7 * step) - error) / 1e-7 for step in free], axis=1)
        change = np.linalg.lstsq(slopes, error)[0] @ free
        guess -= change
        if np.abs(change).max() < 1e-8:
            break
    axis = middle._replace(angle=float(guess[0]))
    return axis, float(guess[1] / size), float(guess[2]), float(np.abs(errors(guess)).max())

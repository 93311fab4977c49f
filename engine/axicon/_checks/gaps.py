"""Plane waves that are steered so far apart that they leave part of the grid unlit between them."""

import itertools
import math

import numpy as np

from axicon._errors import InputError
from axicon._methods.problem import Problem
from axicon._methods.waves import PlaneWave
from axicon._region import depth_range

# A third of a Fresnel zone, √(λ r), beyond a beam's edge, its field is down by about 10 dB.
_ZONES = 1 / 3
_POINTS = 65


def gap_between_waves(problem: Problem) -> str | None:
    """Return a warning if part of the grid, within the record, lies between two beams."""
    setup, grid, waves = problem.setup, problem.grid, problem.waves
    if not all(isinstance(wave, PlaneWave) and not wave.direction_y for wave in waves):
        return None
    try:
        deepest = depth_range(setup, problem.n_samples)[1]
    except InputError:  # The check of the grid against the record says why.
        return None
    x = np.linspace(grid.x[0], grid.x[-1], _POINTS)
    z = np.linspace(grid.z[0], grid.z[-1], _POINTS)[:, None]
    distance = np.hypot(x, z)
    # Far from the array, a beam spreads by λ r / D instead.
    width = np.ptp(setup.probe.positions[:, 0])
    spread = setup.wavelength * distance
    margin = np.maximum(_ZONES * np.sqrt(spread), spread / max(width, setup.wavelength) / 4)
    by_angle = sorted({wave.edges for wave in waves}, key=lambda edges: edges[0].angle)
    unlit = distance < deepest
    for left, right in by_angle:
        unlit &= (left.across(x, z) < -margin) | (right.across(x, z) > margin)
    for (_, right), (left, _) in itertools.pairwise(by_angle):
        gap = unlit & (right.across(x, z) > 0) & (left.across(x, z) < 0)
        if gap.any():
            start = z[gap.any(axis=1).argmax(), 0]
            return (
                f"Gap between waves: from z = {start * 1e3:.0f} mm down, the waves steered to "
                f"{math.degrees(right.angle):.3g}° and {math.degrees(left.angle):.3g}° pass on "
                "either side of part of the grid. That wedge is dark whatever it holds, and twice "
                "as many dB down in a harmonic image. Add a wave between them, or steer less."
            )
    return None

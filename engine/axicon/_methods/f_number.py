"""The default f-number, which follows the array's pitch and what its transmits light."""

import math

import numpy as np

from axicon._acquisition import Setup
from axicon._errors import InputError
from axicon._methods.fronts import phased_share
from axicon._methods.scheme import recognise
from axicon._methods.waves import ArrayBeam, Front, PlaneWave, Wave

_LINEAR = 1.5
_COARSE = (0.7, 0.85)  # Pitches, in wavelengths.
# The default window is flat over this share of its angle, which reaches a little past the sector.
_FLAT = 0.75
_MARGIN = math.radians(5)
# Plane waves up to the first angle image what lies under the array. From the second, a sector.
_PLANE_WAVES = (math.radians(20), math.radians(30))


def default_f_number(setup: Setup, *, for_motion: bool = False) -> float:
    """Return 1.5 for a linear array and 0 for a phased one, or less if a sector needs that.

    It changes smoothly with the pitch and with the angles. Grating lobes cost an image some
    contrast, but they falsify speeds. So `for_motion`, a coarse pitch gives up the sector's sides.
    """
    usual = _LINEAR * (1 - phased_share(setup))
    try:
        needed = max(_half_angle(setup, wave) for wave in recognise(setup).waves)
    except InputError:  # A reconstruction will say why it cannot be done.
        return usual
    widest = 0.5 / math.tan(min(max(needed, 1e-3), math.pi / 2))
    share = np.interp(setup.probe.pitch / setup.wavelength, _COARSE, (1, 0)) if for_motion else 1
    return round(float(usual - share * max(usual - widest, 0)), 2)


def _half_angle(setup: Setup, wave: Wave) -> float:
    """Return the receive angle at which the nearest element hears a wave's outer edge."""
    if not isinstance(wave, Front | ArrayBeam):
        return 0.0
    left, right = wave.edges
    outward = [max(-left.angle, right.angle) - setup.probe.facing[-1]]
    outward += [abs(edge.angle) for edge in wave.edges_y or ()]
    needed = (max(outward) + _MARGIN) / _FLAT
    if not isinstance(wave, PlaneWave | ArrayBeam):
        return float(needed)
    # What lies under the array is in view anyway, so more is not worth grating lobes.
    unaliased = math.asin(min(setup.wavelength / (2 * setup.probe._coarsest_pitch), 1)) / _FLAT
    share = np.interp(max(outward), _PLANE_WAVES, (0, 1))
    return float(share * min(needed, unaliased))

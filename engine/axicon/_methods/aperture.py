"""The receive aperture: a window over the angle between an echo and the array's normal."""

import math
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Setup
from axicon._errors import InputError
from axicon._methods.taper import raised_cosine
from axicon._processing import Apodization as Apodization
from axicon._quantities import finite

_TAPERED_SHARE = {"none": 0.0, "tukey": 0.25, "hann": 1.0}
MAX_F_NUMBER = 50.0


@dataclass(frozen=True)
class Aperture:
    """A window that ends at `half_angle`, and falls as a raised cosine over the last `taper`.

    Both are in radians.
    """

    f_number: float
    half_angle: float
    taper: float

    def gain(self, angles: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the window at receive angles given in radians."""
        inside = self.half_angle - np.abs(angles)
        if not self.taper:
            return (inside >= 0).astype(np.float64)
        return raised_cosine(inside / self.taper)

    def softened(self) -> "Aperture":
        """Return the window with any hard edge spread over ±5 % of its angle. The area stays."""
        if self.taper:
            return self
        return Aperture(self.f_number, 1.05 * self.half_angle, 0.1 * self.half_angle)


def window_over(places: NDArray[np.float64], window: Apodization) -> NDArray[np.float64]:
    """Return a window that ends at ±1."""
    return Aperture(0.0, 1.0, _TAPERED_SHARE[window]).gain(places)


def choose_aperture(setup: Setup, f_number: float | None, apodization: Apodization) -> Aperture:
    """Check the options, and fill in the default f-number."""
    if apodization not in get_args(Apodization):
        raise InputError(
            f"apodization must be one of {', '.join(get_args(Apodization))}, not {apodization!r}."
        )
    if f_number is None:
        from axicon._methods.f_number import default_f_number  # It needs this module's windows.

        f_number = default_f_number(setup)
    f_number = finite("f_number", f_number)
    if not 0 <= f_number <= MAX_F_NUMBER:
        raise InputError(
            f"f_number must be from 0 (the full aperture) to {MAX_F_NUMBER:g}, not {f_number:g}."
        )
    half_angle = math.atan2(1, 2 * f_number)
    return Aperture(f_number, half_angle, _TAPERED_SHARE[apodization] * half_angle)

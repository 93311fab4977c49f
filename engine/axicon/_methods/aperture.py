"""The receive aperture: a window over the angle between an echo and the array's normal."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Setup
from axicon._errors import InputError
from axicon._quantities import finite

Apodization = Literal["none", "tukey", "hann"]

_TAPERED_SHARE = {"none": 0.0, "tukey": 0.25, "hann": 1.0}
MAX_F_NUMBER = 50.0


@dataclass(frozen=True)
class Aperture:
    """An f-number and the window that fills it."""

    f_number: float
    apodization: Apodization

    @property
    def half_angle(self) -> float:
        """The widest angle received, in radians: atan(1 / 2F)."""
        return math.atan2(1, 2 * self.f_number)

    def gain(self, angles: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the window at receive angles given in radians."""
        inside = 1 - np.abs(angles) / self.half_angle
        tapered = _TAPERED_SHARE[self.apodization]
        if not tapered:
            return (inside >= 0).astype(np.float64)
        gain: NDArray[np.float64] = np.sin(np.pi / 2 * np.clip(inside / tapered, 0, 1)) ** 2
        return gain


def choose_aperture(setup: Setup, f_number: float | None, apodization: Apodization) -> Aperture:
    """Check the options. The default f-number is 0 for a phased array and 1.5 otherwise."""
    if apodization not in get_args(Apodization):
        raise InputError(
            f"apodization must be one of {', '.join(get_args(Apodization))}, not {apodization!r}."
        )
    if f_number is None:
        f_number = 0.0 if setup.probe.pitch <= 0.6 * setup.wavelength * (1 + 1e-9) else 1.5
    f_number = finite("f_number", f_number)
    if not 0 <= f_number <= MAX_F_NUMBER:
        raise InputError(
            f"f_number must be from 0 (the full aperture) to {MAX_F_NUMBER:g}, not {f_number:g}."
        )
    return Aperture(f_number, apodization)

"""Recognising steered plane waves from their delays and weights."""

import math
from dataclasses import dataclass

import numpy as np

from axicon._acquisition import Setup
from axicon._errors import InputError

# Hardware rounds its delays. A wavefront within λ/8 of a plane still focuses as one.
_FLATNESS_IN_PERIODS = 1 / 8


@dataclass(frozen=True)
class PlaneWave:
    """A wave that reaches (x, z) at `origin_time` + (x sin θ + z cos θ) / c."""

    steering_angle: float
    origin_time: float

    @property
    def sine(self) -> float:
        return math.sin(self.steering_angle)

    @property
    def cosine(self) -> float:
        return math.cos(self.steering_angle)


def recognise_plane_waves(setup: Setup) -> tuple[PlaneWave, ...]:
    """Return the wave that each transmit launches into the set-up's medium.

    The delays fix the wave's speed along the array, so its angle follows the medium's sound
    speed, by Snell's law.
    """
    if setup.probe.kind != "linear":
        raise InputError(
            f"Only linear and phased arrays can be reconstructed, not a {setup.probe.kind} array."
        )
    return tuple(_fit(setup, index) for index in range(len(setup.transmits)))


def _fit(setup: Setup, index: int) -> PlaneWave:
    transmit = setup.transmits[index]
    refusal = f"Transmit {index} is not a plane wave, and only plane waves can be reconstructed"
    active = transmit.weights != 0
    if active.sum() < 2:
        raise InputError(f"{refusal}: one element fires alone.")
    if transmit.weights.min() < -1e-6 * transmit.weights.max() < 0:
        raise InputError(f"{refusal}: its weights change sign across the array.")
    x, delays = setup.probe.positions[active, 0], transmit.delays[active]
    slowness, origin_time = np.polyfit(x, delays, 1)
    departure = np.abs(delays - (origin_time + slowness * x)).max()
    if departure > _FLATNESS_IN_PERIODS / setup.probe.center_frequency:
        raise InputError(
            f"{refusal}: its delays are up to {departure * 1e9:.0f} ns from a straight line."
        )
    sine = slowness * setup.sound_speed
    if abs(sine) >= 1:
        raise InputError(
            f"Transmit {index} launches no wave at {setup.sound_speed:g} m/s: its delays cross "
            f"the array at {1 / abs(slowness):.0f} m/s, which is slower than sound. "
            "Check the delays, the pitch and the sound speed."
        )
    return PlaneWave(math.asin(sine), float(origin_time))

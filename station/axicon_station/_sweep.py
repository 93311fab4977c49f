"""What a station asks a scanner to fire."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import axicon
from axicon_client._messages import Coding, Sequence

_CHIRP_PERIODS = 20
_WIDEST_SECTOR, _WIDEST_FAN = math.radians(90), math.radians(150)
_LINEAR_F_NUMBER = 2.5


@dataclass(frozen=True)
class Sweep:
    """The waves of one frame: how many, and the angle from first to last in radians.

    For maps of motion, an `ensemble` of frames is fired back to back and read as one. A driver is
    asked only for a `scheme` and a `coding` that it lists. Focused beams are fired in `interleave`
    passes.
    """

    n_angles: int
    span: float
    ensemble: int = 1
    scheme: Sequence = "plane"
    coding: Coding = "plain"
    interleave: int = 1

    @property
    def angles(self) -> NDArray[np.float64]:
        """The steering angles, evenly spaced about 0."""
        half = self.span / 2 if self.n_angles > 1 else 0.0
        return np.linspace(-half, half, self.n_angles)

    def transmits(
        self, probe: axicon.Probe, sound_speed: float = 1540.0, *, focus: float = 0.05
    ) -> tuple[axicon.Transmit, ...]:
        """Return the delays, weights and codes. `focus` is a focused beam's distance, in m."""
        waves = self._waves(probe, sound_speed, focus)
        if self.coding == "inversion":
            return axicon.inverted_pairs(waves)
        if self.coding == "chirp":
            return axicon.chirps(probe, waves, _CHIRP_PERIODS / probe.center_frequency)
        return axicon.golay_pairs(probe, waves) if self.coding == "golay" else waves

    def _waves(
        self, probe: axicon.Probe, speed: float, focus: float
    ) -> tuple[axicon.Transmit, ...]:
        if self.scheme in ("array_beams", "square_beams"):
            highest = 2 * math.pi * probe.center_frequency / speed * math.sin(self.angles[-1])
            wavenumbers = np.linspace(0, highest, (self.n_angles + 1) // 2)[::-1]
            return axicon.array_beams(probe, wavenumbers, self.scheme == "square_beams")
        if self.scheme == "diverging" and probe.radius and not self.angles.any():
            return (axicon.Transmit(np.zeros(probe.n_elements)),) * self.n_angles
        if self.scheme == "diverging":
            width = 2 * probe.facing[-1] or min(_WIDEST_SECTOR, _WIDEST_FAN - np.ptp(self.angles))
            return axicon.diverging_waves(probe, self.angles, width, speed)
        if self.scheme == "focused":
            return self._focused(probe, speed, focus)
        if probe.kind == "matrix":  # The waves tilt along x and along y in turn.
            return axicon.plane_waves(
                probe, self.angles[:, None] * np.eye(2)[np.arange(self.n_angles) % 2], speed
            )
        return axicon.plane_waves(probe, self.angles, speed)

    def _focused(
        self, probe: axicon.Probe, speed: float, focus: float
    ) -> tuple[axicon.Transmit, ...]:
        order = np.argsort(np.arange(self.n_angles) % self.interleave, kind="stable")
        if probe.radius is None and probe.pitch <= 0.6 * speed / probe.center_frequency:
            angles = self.angles[order]
            return axicon.focused_beams(
                probe, focus * np.sin(angles), focus * np.cos(angles), speed
            )
        places = (order + 0.5) * probe.n_elements / self.n_angles - 0.5
        x, z, facing = (
            np.interp(places, np.arange(probe.n_elements), values)
            for values in (probe.positions[:, 0], probe.positions[:, 2], probe.facing)
        )
        x, z = x + focus * np.sin(facing), z + focus * np.cos(facing)
        return axicon.focused_beams(probe, x, z, speed, f_number=_LINEAR_F_NUMBER)

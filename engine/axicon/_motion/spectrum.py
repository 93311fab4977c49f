"""Where an image's energy lies in k-space, which sets how finely it must be sampled."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Setup
from axicon._arrays import Floats
from axicon._methods.aperture import Aperture
from axicon._methods.band import Band
from axicon._methods.scheme import recognise
from axicon._methods.waves import ArcSteeredWave, DivergingWave, Wave
from axicon._motion.extent import Span

_WIDEST_ECHO = math.radians(65)
_NARROWEST = 0.6  # In sines. A spectrum is given this much room, however small its aperture.


@dataclass(frozen=True)
class Spectrum:
    """In rad/m.

    `kx` is its range at the centre frequency, which the band stretches by up to `stretch`. One
    point of the image fills at least `kx_local` of that. `kz` is its centre, and `kz_width` its
    width.
    """

    kx: Span
    kx_local: float
    stretch: float
    kz: float
    kz_width: float

    @classmethod
    def of(cls, setup: Setup, band: Band, aperture: Aperture, box: tuple[Span, Span]) -> Self:
        """Return that of the points in a box, given as its spans of x and z."""
        carrier = setup.probe.center_frequency
        carrier *= 2 if band.low > 1.25 * carrier else 1
        edge = 0.2 * (band.high - band.low)
        center = min(max(carrier, band.low + edge), band.high - edge)
        k = 2 * math.pi * center / setup.sound_speed

        x, z = (axis.ravel() for axis in np.meshgrid(*(np.linspace(*span, 9) for span in box)))
        sent = np.hstack([_directions(wave, x, z) for wave in recognise(setup).waves])
        heard, deaf = _heard(setup, aperture, x, z)
        least, most = (
            np.sin(end(sent, axis=1)) + np.sin(end(heard, axis=1)) for end in (np.min, np.max)
        )
        spare = max(_NARROWEST - (most.max() - least.min()), 0) / 2
        lowest = (np.cos(sent).min(axis=1) + np.cos(heard).min(axis=1)).min()
        highest = (
            np.cos(sent).max(axis=1)
            + np.cos(heard.clip(0).min(axis=1) + heard.clip(max=0).max(axis=1))
        ).max()
        highest = max(highest, (np.cos(sent.mean(axis=1)) + np.cos(heard.mean(axis=1))).max())
        typical = (
            np.cos(sent).mean()
            + np.cos(heard.mean(axis=1) + np.ptp(heard, axis=1) / 4 * [[-1], [1]]).mean()
        )
        return cls(
            (k * float(least.min() - spare), k * float(most.max() + spare)),
            k * float(np.quantile((most - least)[~deaf | deaf.all()], 0.25)),
            band.high / center,
            k * float(typical),
            k * float(band.high * highest - band.low * lowest) / center,
        )

    @property
    def kx_center(self) -> float:
        return sum(self.kx) / 2


def _directions(wave: Wave, x: Floats, z: Floats) -> Floats:
    """Return the angles (point, 2) between which a wave passes each point."""
    edges = np.broadcast_to([edge.angle for edge in wave.edges], (x.size, 2))
    if isinstance(wave, DivergingWave | ArcSteeredWave):
        own = wave.heading(x, z)
        return np.repeat(np.clip(own[:, None], edges[:, :1], edges[:, 1:]), 2, axis=1)
    return edges


def _heard(
    setup: Setup, aperture: Aperture, x: Floats, z: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """Return the angles (point, 2) between which each point is heard, and where none is."""
    row, facing = (a[: setup.probe.n_x] for a in (setup.probe.positions, setup.probe.facing))
    angles = np.arctan2(x[:, None] - row[:, 0], z[:, None] - row[:, 2])
    widest = min(aperture.half_angle, _WIDEST_ECHO)
    within = angles.clip(facing - widest, facing + widest)
    # The elements just outside the aperture count, at its edge, so that a shallow one has a width.
    off = np.abs(angles - within)
    near = off <= off.min(axis=1, keepdims=True)
    near |= np.pad(near, ((0, 0), (1, 0)))[:, :-1] | np.pad(near, ((0, 0), (0, 1)))[:, 1:]
    ends = np.where(near, within, np.inf).min(axis=1), np.where(near, within, -np.inf).max(axis=1)
    return np.column_stack(ends).clip(-_WIDEST_ECHO, _WIDEST_ECHO), off.min(axis=1) > 0.05

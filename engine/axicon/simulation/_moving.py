"""Phantoms that move. Each knows its own true velocity."""

import functools
import math
from abc import ABC, abstractmethod
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from axicon._arrays import Floats
from axicon._memory import require_memory
from axicon._model import Model, Number, Whole
from axicon.simulation._phantom import Phantom

_Length = Annotated[Number, Field(gt=0, le=1)]
_Position = Annotated[Number, Field(ge=-1, le=1)]
_Positive = Annotated[Number, Field(gt=0)]


class MovingPhantom(Model, ABC):
    """Speckle `width` wide and `height` high about (`x`, `z`), in m, with something moving in it.

    `density` counts scatterers in a m². Subclass it, and give `at`, for a motion of your own.
    """

    x: _Position = 0.0
    z: _Position = 20e-3
    width: _Length = 20e-3
    height: _Length = 20e-3
    density: _Positive = 40e6
    sound_speed: Number = 1540.0
    seed: Whole = Field(default=0, ge=0)

    @abstractmethod
    def at(self, time: float) -> Phantom:
        """Return the scatterers at a time, in s."""

    def _scatter(self, width: float, height: float, stream: int = 0) -> Floats:
        """Return (x, z, amplitude) of random scatterers in a rectangle about the origin."""
        count = math.ceil(self.density * width * height)
        require_memory(100 * count, f"A phantom of {count:,} scatterers", "Use a lower density.")
        random = np.random.default_rng([self.seed, stream])
        places = (random.random((2, count)) - 0.5) * [[width], [height]]
        return np.vstack([places, random.standard_normal(count)])

    @functools.cached_property
    def _tissue(self) -> Floats:
        return self._scatter(self.width, self.height)

    def _placed(self, x: Floats, z: Floats, amplitudes: Floats) -> Phantom:
        return Phantom(
            x=self.x + x, z=self.z + z, amplitudes=amplitudes, sound_speed=self.sound_speed
        )


class Vessel(MovingPhantom):
    """A straight vessel through the centre, with parabolic flow.

    Attributes
    ----------
    angle
        The flow's direction, in radians from +z toward +x.
    peak_speed
        On the axis and at the top of the pulse, in m/s.
    pulsatility, pulse_rate
        The speed falls from its peak at time 0 by this share, as a cosine of this many Hz.
    tissue_level
        How much brighter than the blood the tissue is, in dB.
    tissue_velocity
        (vx, vz) of the tissue, which carries the vessel with it, in m/s.
    """

    angle: Number = math.radians(60)
    radius: _Length = 3e-3
    peak_speed: Number = 0.5
    pulsatility: Number = Field(default=0.0, ge=0, le=2)
    pulse_rate: _Positive = 1.0
    tissue_level: Number = Field(default=40.0, le=100)
    tissue_velocity: tuple[Number, Number] = (0.0, 0.0)

    def at(self, time: float) -> Phantom:
        turns = 2 * math.pi * self.pulse_rate
        swing = self.pulsatility / 2
        travelled = self.peak_speed * ((1 - swing) * time + swing * math.sin(turns * time) / turns)
        (along, across, echo), length = self._blood, math.hypot(self.width, self.height)
        along = (along + travelled * (1 - (across / self.radius) ** 2)) % length - length / 2
        sine, cosine = math.sin(self.angle), math.cos(self.angle)
        blood = np.stack([along * sine + across * cosine, along * cosine - across * sine, echo])
        blood[2] *= (np.abs(blood[0]) < self.width / 2) & (np.abs(blood[1]) < self.height / 2)
        x, z, amplitudes = np.hstack([self._wall, blood])
        drift_x, drift_z = (time * speed for speed in self.tissue_velocity)
        return self._placed(x + drift_x, z + drift_z, amplitudes)

    def velocity(self, x: ArrayLike, z: ArrayLike, time: float = 0.0) -> tuple[Floats, Floats]:
        """Return the true (vx, vz) at these places."""
        vx, vz = self.tissue_velocity
        across = self._across(
            np.subtract(x, self.x + vx * time), np.subtract(z, self.z + vz * time)
        )
        pulse = 1 - self.pulsatility * math.sin(math.pi * self.pulse_rate * time) ** 2
        speed = self.peak_speed * pulse * np.maximum(1 - (across / self.radius) ** 2, 0)
        return vx + speed * math.sin(self.angle), vz + speed * math.cos(self.angle)

    def _across(self, x: Floats, z: Floats) -> Floats:
        return x * math.cos(self.angle) - z * math.sin(self.angle)

    @functools.cached_property
    def _blood(self) -> Floats:
        return self._scatter(math.hypot(self.width, self.height), 2 * self.radius, 1)

    @functools.cached_property
    def _wall(self) -> Floats:
        outside = np.abs(self._across(*self._tissue[:2])) > self.radius
        return np.asarray(self._tissue[:, outside] * [[1], [1], [10 ** (self.tissue_level / 20)]])


class RotatingDisk(MovingPhantom):
    """A disk as wide as fits, alone. ∂vz/∂x is `angular_speed`, in rad/s."""

    angular_speed: Number = 40.0

    def at(self, time: float) -> Phantom:
        x, z, amplitudes = self._tissue
        inside = np.hypot(x, z) < min(self.width, self.height) / 2
        turned = (x + 1j * z)[inside] * np.exp(1j * self.angular_speed * time)
        return self._placed(turned.real, turned.imag, amplitudes[inside])


class _WithInclusion(MovingPhantom):
    radius: _Length = 4e-3
    stiffness: _Positive = 4.0

    def _stiff_path(self, along: Floats, across: Floats) -> Floats:
        """Return how much of a line parallel to an axis is in the inclusion, up to `along`."""
        half = np.sqrt(np.maximum(self.radius**2 - across**2, 0))
        return np.asarray(np.clip(along, -half, half) + half)


class Compression(_WithInclusion):
    """Tissue pressed toward the probe, with a round inclusion `stiffness` times as stiff.

    The stress is taken as uniform, so the strain is −`strain_rate` × time around the inclusion, and
    that over `stiffness` within. Nothing moves sideways.
    """

    strain_rate: Number = 1.0

    def at(self, time: float) -> Phantom:
        x, z, amplitudes = self._tissue
        soft = self.z + z - (1 - 1 / self.stiffness) * self._stiff_path(z, x)
        return self._placed(x, z - self.strain_rate * time * soft, amplitudes)


class ShearWave(_WithInclusion):
    """A pulse that leaves the left edge at time 0 and runs toward +x at `speed`, in m/s.

    It moves the tissue along z by up to `amplitude`, in m, as a Gaussian whose σ in time is
    `duration`. In the round inclusion it is √`stiffness` times as fast. Its rays stay straight, and
    nothing is reflected.
    """

    speed: _Positive = 2.0
    amplitude: Number = 10e-6
    duration: _Positive = 0.6e-3

    def at(self, time: float) -> Phantom:
        x, z, amplitudes = self._tissue
        path = x + self.width / 2 - (1 - self.stiffness**-0.5) * self._stiff_path(x, z)
        since = (time - path / self.speed) / self.duration
        return self._placed(x, z + self.amplitude * np.exp(-(since**2) / 2), amplitudes)


class Activation(MovingPhantom):
    """Still tissue that blood seeps through. In one spot, a stimulus raises the blood's volume.

    Attributes
    ----------
    spot, radius
        The spot's (x, z) from the centre, and its size, in m.
    response
        The share by which the blood's power rises there, in the first half of every `period` (s).
    speed
        The fastest blood's, in m/s along ±z.
    """

    spot: tuple[_Position, _Position] = (3e-3, -2e-3)
    radius: _Length = 2e-3
    response: Number = Field(default=0.5, ge=-1)
    period: _Positive = 2.0
    speed: Number = 0.2
    tissue_level: Number = Field(default=30.0, le=100)

    def at(self, time: float) -> Phantom:
        x, z, amplitudes = self._blood
        z = (z + self.speed * np.linspace(-1, 1, z.size) * time) % self.height - self.height / 2
        active = np.hypot(x - self.spot[0], z - self.spot[1]) < self.radius
        rise = self.response * (time % self.period < self.period / 2)
        tissue = self._tissue * [[1], [1], [10 ** (self.tissue_level / 20)]]
        return self._placed(*np.hstack([tissue, [x, z, amplitudes * np.sqrt(1 + rise * active)]]))

    @functools.cached_property
    def _blood(self) -> Floats:
        return self._scatter(self.width, self.height, 1)


class Bolus(MovingPhantom):
    """Still tissue, and a round spot that a bolus of contrast washes into and out of.

    Attributes
    ----------
    arrival, rise
        When it first shows, and how long it then takes to peak, in s.
    enhancement
        The spot's echoes are this many dB brighter at the peak.
    """

    radius: _Length = 5e-3
    arrival: Number = 0.0
    rise: _Positive = 1.0
    enhancement: Number = Field(default=12.0, ge=0, le=100)

    def level(self, time: ArrayLike) -> Floats:
        """Return the spot's amplitude over the tissue's. The contrast follows a gamma variate."""
        since = np.maximum(np.subtract(time, self.arrival), 0) / self.rise
        return np.asarray(
            1 + (10 ** (self.enhancement / 20) - 1) * (since * np.exp(1 - since)) ** 2
        )

    def at(self, time: float) -> Phantom:
        x, z, amplitudes = self._tissue
        inside = np.hypot(x, z) < self.radius
        return self._placed(x, z, amplitudes * np.where(inside, self.level(time), 1))


class Block(MovingPhantom):
    """A block of speckle, `thickness` along y, for a matrix array. Its `density` is in a m³.

    It moves at `velocity`, (vx, vy, vz) in m/s.
    """

    width: _Length = 6e-3
    height: _Length = 6e-3
    thickness: _Length = 6e-3
    density: _Positive = 10e9
    velocity: tuple[Number, Number, Number] = (0.0, 0.0, 0.0)

    def at(self, time: float) -> Phantom:
        x, z, amplitudes = self._scatter(self.width * self.thickness, self.height)
        y = np.random.default_rng([self.seed, 1]).uniform(-0.5, 0.5, x.size) * self.thickness
        dx, dy, dz = (time * speed for speed in self.velocity)
        x, z = self.x + dx + x / self.thickness, self.z + dz + z
        return Phantom(x=x, y=y + dy, z=z, amplitudes=amplitudes, sound_speed=self.sound_speed)


class Helix(MovingPhantom):
    """A helix of beads that turns about z once a `period`, and a bright, still `marker`."""

    width: _Length = 6e-3
    height: _Length = 16e-3
    period: _Positive = 2.0
    marker: tuple[_Position, _Position, _Position] = (2e-3, -1.5e-3, 9e-3)

    def at(self, time: float) -> Phantom:
        share = np.linspace(-0.5, 0.5, 24)
        turned = self.width / 2 * np.exp(2j * np.pi * (2 * share + time / self.period))
        beads = self.x + turned.real, turned.imag, self.z + self.height * share, np.ones(share.size)
        x, y, z, amplitudes = map(np.append, beads, (*self.marker, 5.0))
        return Phantom(x=x, y=y, z=z, amplitudes=amplitudes, sound_speed=self.sound_speed)

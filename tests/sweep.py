"""Seeded scenes of speckle that fills the field and moves as one, and the verdict on their maps."""

import dataclasses
import math

import numpy as np

import axicon
from axicon._checks.causes import cause_of
from axicon._methods.f_number import default_f_number
from tests.moving import Drift
from tests.wavelets import N_ELEMENTS, Wavelets

N_SCENES = 300
MODES = ("vector", "tracking", "color")
TOLERANCE = 0.1

_N_FRAMES, _INTERVAL, _SOUND_SPEED = 16, 1e-4, 1540.0
_SCATTERERS_IN_A_SQUARE_WAVELENGTH = 0.4
_NOISE = 0.1  # Of the echoes' RMS, in each channel.


@dataclasses.dataclass(frozen=True)
class Scene:
    """Lengths are in wavelengths, and `speed` is a share of the nominal Nyquist speed."""

    seed: int
    kind: str
    frequency: float
    pitch: float
    n_waves: int
    span: float
    sampling: str
    bandwidth: float
    depth: float
    bearing: float
    speed: float
    heading: float

    @classmethod
    def draw(cls, seed):
        random = np.random.default_rng([2026, seed])
        kind = ("linear", "phased", "curved")[seed % 3]
        sampling = ("RF", "I/Q", "band-pass")[seed // 3 % 3]
        # Sampling at 4/3 of the centre frequency holds a narrow band only.
        narrowest, widest = (0.2, 0.35) if sampling == "band-pass" else (0.4, 0.8)
        return cls(
            seed=seed,
            kind=kind,
            frequency=random.uniform(*((4e6, 10e6) if kind == "linear" else (2e6, 4e6))),
            pitch=random.uniform(0.5, 1.5),
            n_waves=int(random.integers(1, 6)),
            span=math.radians(random.uniform(3, 12)),
            sampling=sampling,
            bandwidth=random.uniform(narrowest, widest),
            depth=random.uniform(*((15, 45) if kind == "linear" else (30, 60))),
            bearing=math.radians(random.uniform(-20, 20)) * (kind != "linear"),
            speed=random.uniform(*((0.1, 1.0) if seed % 5 < 3 else (1.0, 3.0))),
            heading=random.uniform(0, 2 * math.pi),
        )

    @property
    def wavelength(self):
        return _SOUND_SPEED / self.frequency

    @property
    def velocity(self):
        speed = self.speed * self.wavelength / (4 * _INTERVAL * self.n_waves)
        return speed * np.array([math.sin(self.heading), math.cos(self.heading)])

    @property
    def grid(self):
        depth, steps = self.depth * self.wavelength, np.arange(-6, 7) * self.wavelength
        return axicon.Grid(
            x=depth * math.sin(self.bearing) + steps, z=depth * math.cos(self.bearing) + steps
        )

    def setup(self):
        shape = {"pitch": self.pitch * self.wavelength, "center_frequency": self.frequency}
        angles = np.linspace(-1, 1, self.n_waves) * self.span * (self.n_waves > 1)
        if self.kind == "curved":
            probe = axicon.Probe.curved(N_ELEMENTS, radius=64 * shape["pitch"], **shape)
            # Delays that rise along the arc steer each element's ray alike.
            along = probe.pitch * np.arange(N_ELEMENTS) / _SOUND_SPEED
            delays = [along * math.sin(angle) for angle in angles]
            transmits = [axicon.Transmit(one - one.min()) for one in delays]
        else:
            probe = axicon.Probe.linear(N_ELEMENTS, **shape)
            transmits = (
                axicon.plane_waves(probe, angles)
                if self.kind == "linear"
                else axicon.diverging_waves(probe, angles, math.radians(75))
            )
        rate = {"RF": 4, "I/Q": 1, "band-pass": 4 / 3}[self.sampling] * self.frequency
        return axicon.Setup(
            probe,
            transmits,
            sampling_frequency=rate,
            demodulation_frequency=self.frequency if self.sampling == "I/Q" else None,
            start_time=2 * max(self.depth - 25, 0) / self.frequency,
            pulse_interval=_INTERVAL,
        )

    def echoes(self):
        setup, wavelength = self.setup(), self.wavelength
        # The speckle reaches as far, on every side, as the record does.
        reach, (vx, vz) = (self.depth + 25) * wavelength, self.velocity
        phantom = Drift(
            z=reach / 2 - 10 * wavelength,
            width=2 * reach + N_ELEMENTS * setup.probe.pitch / 2,
            height=reach + 40 * wavelength,
            density=_SCATTERERS_IN_A_SQUARE_WAVELENGTH / wavelength**2,
            seed=self.seed,
            vx=vx,
            vz=vz,
        )
        end = 2 * reach / _SOUND_SPEED + max(one.delays.mean() for one in setup.transmits)
        n_samples = math.ceil((end - setup.start_time) * setup.sampling_frequency)
        fire, count = Wavelets(setup, n_samples, self.bandwidth), self.n_waves
        samples = np.array(
            [fire(phantom.at(n * _INTERVAL), n % count) for n in range(_N_FRAMES * count)]
        ).reshape(_N_FRAMES, count, N_ELEMENTS, n_samples)
        level = _NOISE * np.std(samples)
        parts = samples.view(np.float32)
        noise = np.random.default_rng(self.seed).standard_normal(parts.shape, np.float32)
        parts += level / math.sqrt(samples.itemsize / 4) * noise
        return axicon.Acquisition(setup, samples)


@dataclasses.dataclass(frozen=True)
class Verdict:
    """`error` is the median vector's, as a share of the true speed. It is NaN for no map."""

    scene: Scene
    error: float
    causes: tuple[str, ...]

    @property
    def right(self):
        return self.error <= TOLERANCE


def judge(scene, echoes, mode):
    maps = axicon.map_motion(echoes, scene.grid, mode=mode)
    truth, speed = scene.velocity, np.hypot(*scene.velocity)
    if mode == "color":
        found, truth = [maps.radial_velocity], [truth @ _beam(scene, echoes.setup)]
    else:
        found = [maps.vx, maps.vz]
    error = math.nan
    if np.isfinite(found[0]).any():
        error = math.dist([np.nanmedian(part) for part in found], truth) / speed
    return Verdict(scene, error, tuple(map(cause_of, maps.warnings)))


def _beam(scene, setup):
    """Return the direction halfway between the rays out to the grid's middle and back."""
    point = np.array([scene.grid.x.mean(), scene.grid.z.mean()])
    probe, delays = setup.probe, np.mean([one.delays for one in setup.transmits], axis=0)
    rays = point - probe.positions[:, ::2]
    lengths = np.hypot(*rays.T)
    rays /= lengths[:, None]
    off_axis = np.arctan2(*rays.T) - probe.facing
    heard = np.abs(off_axis) < math.atan2(0.5, default_f_number(setup, for_motion=True))
    heard[np.abs(off_axis).argmin()] = True
    weights = heard * (np.sinc(0.9 * scene.pitch * np.sin(off_axis)) * np.cos(off_axis)) ** 2
    back = np.average(rays, axis=0, weights=weights / lengths)
    both = rays[(lengths + _SOUND_SPEED * delays).argmin()] + back
    return both / np.hypot(*both)


def shortfalls(verdicts):
    """Return how a sweep's verdicts miss what the manual promises."""
    slow = [one for one in verdicts if one.scene.speed < 1]
    right = [one for one in verdicts if one.right]
    missed = [
        f"{one.scene} errs by {one.error:.0%} with no warning"
        for one in verdicts
        if not (one.right or one.causes)
    ]
    if 2 * len(slow) < len(verdicts):
        missed.append("Fewer than half of the scenes are below the Nyquist limit")
    if 5 * sum(one.right for one in slow) < 4 * len(slow):
        missed.append("Fewer than four in five of the scenes below the Nyquist limit are right")
    if 10 * sum(bool(one.causes) for one in right) > len(right):
        missed.append("More than one in ten of the scenes that are right carry a warning")
    return missed

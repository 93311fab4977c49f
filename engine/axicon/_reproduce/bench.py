"""The papers' probe and schemes, and the measures that several experiments share."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import axicon
from axicon._arrays import Floats
from axicon.simulation import MatrixCapture, MovingPhantom, Phantom

MM = 1e-3
SOUND_SPEED = 1500.0
PROBE = axicon.Probe.linear(128, pitch=0.15 * MM, center_frequency=2.5e6)
WAVELENGTH = SOUND_SPEED / PROBE.center_frequency
N_SAMPLES = 1200
PULSE_INTERVAL = 187e-6
FOCUSED = "88 focused beams, delay-and-sum"

_CYST_DEPTH, _CYST_RADIUS = 50 * MM, 4 * MM


def span(x: tuple[float, float], z: tuple[float, float], step: float) -> axicon.Grid:
    """Return a grid over these ranges, all in mm."""
    across, down = (np.arange(low, high + step / 2, step) * MM for low, high in (x, z))
    return axicon.Grid(x=across, z=down)


CYST_GRID = span((-10, 10), (40, 60), 0.15)


def setup_of(
    transmits: Any, probe: axicon.Probe = PROBE, samples_per_period: int = 4
) -> axicon.Setup:
    return axicon.Setup(
        probe,
        transmits,
        sampling_frequency=samples_per_period * probe.center_frequency,
        sound_speed=SOUND_SPEED,
        pulse_interval=PULSE_INTERVAL,
    )


@functools.cache
def schemes() -> dict[str, tuple[axicon.Setup, dict[str, Any]]]:
    """Return each scheme's set-up and options. All reach to ±45°, and array beams end at 0."""
    quarter, table = math.pi / 4, {}
    for count in (1, 11, 91):
        angles = np.linspace(-quarter, quarter, count) * (count > 1)
        name = f"{count} plane wave{'s' * (count > 1)}"
        table[name] = axicon.plane_waves(PROBE, angles, SOUND_SPEED)
    for name, square in (("array beams", False), ("square-wave array beams", True)):
        for count in (11, 91):
            highest = 2 * math.pi / WAVELENGTH * math.sin(quarter)
            wavenumbers = np.linspace(highest, 0, (count + 1) // 2)
            table[f"{count} {name}"] = axicon.array_beams(PROBE, wavenumbers, square)
    sines = np.linspace(-1, 1, 88) * math.sin(quarter)
    focused = axicon.focused_beams(PROBE, 0.07 * sines, 0.07 * np.sqrt(1 - sines**2), SOUND_SPEED)
    return {name: (setup_of(transmits), {}) for name, transmits in table.items()} | {
        "91 array beams, two-way focusing": (
            setup_of(table["91 array beams"]),
            {"method": "two_way"},
        ),
        FOCUSED: (setup_of(focused), {"method": "das"}),
    }


def record(phantom: Phantom, probe: axicon.Probe = PROBE, **options: Any) -> MatrixCapture:
    duration = N_SAMPLES / (4 * probe.center_frequency)
    return MatrixCapture.record(probe, phantom, duration=duration, max_delay=12e-6, **options)


def fire(capture: MatrixCapture, setup: axicon.Setup, **options: Any) -> axicon.Acquisition:
    return axicon.Acquisition(setup, capture.echoes(setup, n_samples=N_SAMPLES, **options)[None])


def points(x: Any, z: Any) -> Phantom:
    return Phantom(x=x, z=z, sound_speed=SOUND_SPEED)


class Drifting(MovingPhantom):
    """Speckle that moves as one. With a `density` low enough for one scatterer, it is a point."""

    sound_speed: float = SOUND_SPEED
    vx: float = 0.0
    vz: float = 0.0
    centred_at: float = 0.0

    def at(self, time: float) -> Phantom:
        x, z, amplitudes = self._tissue if self._tissue.shape[1] > 1 else np.array([[0], [0], [1]])
        time -= self.centred_at
        return self._placed(x + self.vx * time, z + self.vz * time, amplitudes)


@functools.cache
def cyst() -> MatrixCapture:
    """Return the echoes of speckle 90 mm wide, with an 8 mm cyst on the axis at 50 mm."""
    random = np.random.default_rng(0)
    x, z = random.uniform([[-45 * MM], [20 * MM]], [[45 * MM], [70 * MM]], (2, 40_000))
    amplitudes = random.standard_normal(x.size) * (np.hypot(x, z - _CYST_DEPTH) > _CYST_RADIUS)
    return record(Phantom(x=x, z=z, amplitudes=amplitudes, sound_speed=SOUND_SPEED))


def cyst_contrast(frames: NDArray[Any]) -> Floats:
    """Return the mean envelope within 3 mm of the cyst's centre over that from 5 to 9 mm, in dB."""
    distance = np.hypot(CYST_GRID.x, CYST_GRID.z[:, None] - _CYST_DEPTH)
    inside, ring = distance < 3 * MM, np.abs(distance - 7 * MM) < 2 * MM
    return decibels(np.abs(frames[..., inside]).mean(-1) / np.abs(frames[..., ring]).mean(-1))


def decibels(ratio: Any) -> Floats:
    return np.asarray(20 * np.log10(np.maximum(ratio, 1e-12)))


def full_width(profile: NDArray[Any], axis: Floats) -> float:
    """Return the width at half height of the peak near the middle, in mm."""
    top = int(np.argmax(profile * (np.abs(axis - axis.mean()) < np.ptp(axis) / 4)))
    half = profile[top] / 2
    below = np.flatnonzero(profile < half)
    first, last = below[below < top][-1], below[below > top][0]
    sides = [first, first + 1], [last, last - 1]
    left, right = (np.interp(half, profile[side], axis[side]) for side in sides)
    return float(right - left) / MM


def spread(frame: NDArray[Any], grid: axicon.Grid) -> tuple[float, float]:
    """Return a point's lateral width in mm, and its mean sidelobe from 5 to 20 mm aside in dB."""
    profile = np.abs(frame).max(axis=0)
    aside = (np.abs(grid.x) > 5 * MM) & (np.abs(grid.x) < 20 * MM)
    near = np.abs(grid.x) < 5 * MM
    sidelobe = decibels(profile[aside] / profile[near].max()).mean()
    return full_width(profile, grid.x), float(sidelobe)


def worst_miss(frame: NDArray[Any], grid: axicon.Grid, phantom: Phantom) -> float:
    """Return how far the brightest pixel within 3 mm of a point lies from it at worst, in mm."""
    misses = []
    for x, z in zip(phantom.x, phantom.z, strict=True):
        distance = np.hypot(grid.x - x, grid.z[:, None] - z)
        near = distance < 3 * MM
        misses.append(distance[near][np.abs(frame[near]).argmax()])
    return float(max(misses)) / MM

"""Vessels in tissue 30 dB above their blood, and the width and flow that a map gives them."""

import functools

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import axicon
from axicon.simulation import Vessel, simulate
from tests.scenes import MM, grid_mm, make_setup

PROBES = {
    "half-wave": axicon.Probe.linear(128, pitch=0.154 * MM, center_frequency=5e6),
    "fine": axicon.Probe.linear(128, pitch=0.2 * MM, center_frequency=5e6),
    "L7-4": axicon.Probe.linear(128, pitch=0.298 * MM, center_frequency=5.208e6),
    "L11-5v": axicon.Probe.linear(128, pitch=0.3 * MM, center_frequency=7.6e6),
}
FILTERS = ("svd", "polynomial", "highpass")
TOLERANCE = 0.15
GRID = grid_mm((-7, 7), (8, 22), 0.1)
N_FRAMES = 48


@functools.lru_cache(maxsize=4)
def buried_vessel(probe, millimetres, degrees, peak_speed=0.5):
    phantom = Vessel(
        z=15 * MM,
        width=20 * MM,
        height=18 * MM,
        radius=millimetres * MM / 2,
        angle=np.radians(degrees),
        peak_speed=peak_speed,
        tissue_level=30,
        density=20e6,
    )
    frequency = PROBES[probe].center_frequency
    timing = {"sampling_frequency": 1.25 * frequency, "demodulation_frequency": frequency}
    setup = make_setup(probe=PROBES[probe], start_time=6e-6, pulse_interval=1e-4, **timing)
    n_samples = round(30e-6 * setup.sampling_frequency)
    return phantom, simulate(setup, phantom, n_samples=n_samples, n_frames=N_FRAMES, noise=1e-4)


def width_and_flow(maps, phantom):
    """Return the last map's, as shares of the truth, from cuts across a round vessel."""
    along = np.array([np.cos(phantom.angle), np.sin(phantom.angle)])
    across, step = np.array([-along[1], along[0]]), 0.05 * MM
    radii = np.arange(-phantom.radius - 2 * MM, phantom.radius + 2 * MM, step) + step / 2
    places = np.linspace(-2 * MM, 2 * MM, 9)[:, None, None] * along + radii[:, None] * across
    speed = maps.vz[-1] * along[0] + maps.vx[-1] * along[1]
    sample = RegularGridInterpolator((maps.grid.z, maps.grid.x), speed, "nearest")
    cuts = sample(places + np.array([phantom.z, phantom.x]))
    width = np.isfinite(cuts).sum(axis=1).mean() * step
    flow = np.nansum(cuts * np.pi * np.abs(radii) * step, axis=1).mean()
    truth = np.pi * phantom.radius**2 * phantom.peak_speed / 2
    return width / (2 * phantom.radius), flow / truth

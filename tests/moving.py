"""Moving scenes with known velocities."""

import functools

import numpy as np

import axicon
from axicon._checks.causes import cause_of
from axicon.simulation import MovingPhantom, Vessel, simulate
from tests.scenes import MM, grid_mm, make_setup, save_must

WIDE = axicon.Probe.linear(128, pitch=0.3 * MM, center_frequency=5e6)
WAVELENGTH = 1540 / 5e6
PATCH = grid_mm((-2.5, 2.5), (10, 14), 0.25)
VESSEL_GRID = grid_mm((-5, 5), (15, 25), 0.25)


class Drift(MovingPhantom):
    """A patch of speckle that moves as one."""

    z: float = 12 * MM
    width: float = 9 * MM
    height: float = 8 * MM
    vx: float = 0.0
    vz: float = 0.0

    def at(self, time):
        x, z, amplitudes = self._tissue
        return self._placed(x + self.vx * time, z + self.vz * time, amplitudes)


@functools.cache
def drift(vx, vz, n_frames=16, degrees=(0,), frame_times=None, **options):
    """Return echoes of a `Drift`, with a transmit every 100 µs."""
    setup = make_setup(degrees, pulse_interval=1e-4, **options)
    timing = {"n_frames": n_frames, "frame_times": frame_times}
    return simulate(setup, Drift(vx=vx, vz=vz), n_samples=600, noise=0.01, **timing)


@functools.cache
def vessel(degrees, n_frames=64, frame_times=None, bandwidth=0.58, **options):
    """Return a vessel with 0.5 m/s in tissue 40 dB brighter at 5 mm/s, and its echoes at 10 kHz."""
    phantom = Vessel(angle=np.radians(degrees), tissue_velocity=(3e-3, 4e-3), **options)
    timing = {"n_frames": n_frames, "frame_times": frame_times}
    setup = make_setup(probe=WIDE, pulse_interval=1e-4)
    return phantom, simulate(
        setup, phantom, n_samples=900, noise=1e-3, bandwidth=bandwidth, **timing
    )


def bursts(count, length, period, interval=1e-4):
    return tuple((period * np.arange(count)[:, None] + interval * np.arange(length)).ravel())


def causes(result):
    return [cause_of(warning) for warning in result.warnings]


def median_vector(maps):
    assert np.isfinite(maps.vx).mean() > 0.95
    return np.array([np.nanmedian(maps.vx), np.nanmedian(maps.vz)])


def vector_error(maps, vx, vz):
    """Return the median vector's error, as a share of the true speed."""
    return np.hypot(*(median_vector(maps) - (vx, vz))) / np.hypot(vx, vz)


def disk_figures(grid, vx, vz):
    """Return dvz/dx, dvx/dz and the RMS error within 7 mm of the centre of PWI_disk.mat's disk."""
    x, z = np.meshgrid(grid.x + 0.8 * MM, grid.z - 22.6 * MM)
    inner = np.hypot(x, z) < 7 * MM
    x, z, vx, vz = x[inner], z[inner], vx[inner], vz[inner]
    slopes = np.linalg.lstsq(np.stack([x, z, np.ones_like(x)], 1), np.stack([vx, vz], 1))[0]
    return slopes[0, 1], slopes[1, 0], np.sqrt(np.mean((vx + 62 * z) ** 2 + (vz - 62 * x) ** 2))


def save_drift(path, vx, vz, n_frames, *, timed=True):
    """Write a MUST-style file of `drift`."""
    samples = drift(vx, vz, n_frames).samples[:, 0]
    param = {"fs": 20e6, "fc": 5e6, "pitch": 0.3e-3, "c": 1540.0, "t0": 0.0, "TXangle": 0.0}
    rf = np.rint(samples * 8000 / samples.max()).astype(np.int16).T
    return save_must(path, {"RF": rf, "param": param | ({"PRF": 1e4} if timed else {})})

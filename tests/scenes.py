"""Small scenes with known answers, and ways to measure their images."""

import functools

import numpy as np
import scipy.io

import axicon
from axicon.simulation import Phantom, simulate

MM = 1e-3
LINEAR = axicon.Probe.linear(64, pitch=0.3 * MM, center_frequency=5e6)
WIRES = [(-4 * MM, 12 * MM), (3 * MM, 22 * MM)]
DEGREES = (-10, -5, 0, 5, 10)


def make_setup(degrees=(0,), probe=LINEAR, **options):
    options = {"sampling_frequency": 4 * probe.center_frequency} | options
    return axicon.Setup(probe, axicon.plane_waves(probe, np.radians(degrees)), **options)


def points(positions, **options):
    x, z = np.transpose(positions)
    return Phantom(x=x, z=z, **options)


def speckle(half_width, top, bottom, count, seed=1):
    random = np.random.default_rng(seed)
    return Phantom(
        x=random.uniform(-half_width, half_width, count),
        z=random.uniform(top, bottom, count),
        amplitudes=random.standard_normal(count),
    )


def grid_mm(x, z, step=0.05):
    """Return a grid over the ranges `x` and `z`, all in mm."""
    x, z = (np.arange(low, high + step / 2, step) * MM for low, high in (x, z))
    return axicon.Grid(x=x, z=z)


def miss(frame, grid, point, reach=2 * MM):
    """Return how far from `point` the brightest pixel within `reach` of it lies."""
    columns, rows = np.abs(grid.x - point[0]) <= reach, np.abs(grid.z - point[1]) <= reach
    patch = np.abs(frame[np.ix_(rows, columns)])
    row, column = np.unravel_index(patch.argmax(), patch.shape)
    return np.hypot(grid.x[columns][column] - point[0], grid.z[rows][row] - point[1])


def decibels(ratio):
    return 20 * np.log10(ratio)


def difference(image, reference):
    """Return the largest error over the reference's peak, in dB."""
    return decibels(np.abs(image - reference).max() / np.abs(reference).max() + 1e-20)


def width(profile, axis):
    """Return the full width at half of the peak."""
    above = np.flatnonzero(profile >= profile.max() / 2)
    left, right = ([above[0] - 1, above[0]], [above[-1] + 1, above[-1]])
    ends = [np.interp(profile.max() / 2, profile[side], axis[side]) for side in (left, right)]
    return ends[1] - ends[0]


@functools.cache
def two_wires_acquisition():
    scene = simulate(make_setup(DEGREES), points(WIRES), n_samples=800, n_frames=2, noise=0.01)
    samples = np.rint(scene.samples * (100 / np.abs(scene.samples).max())).astype(np.int16)
    samples.flags.writeable = False
    return axicon.Acquisition(scene.setup, samples)


def two_wires_variables():
    """Return the variables of a clean MUST-style file."""
    param = {"fs": 20e6, "fc": 5e6, "pitch": 0.3e-3, "c": 1540.0, "t0": 0.0}
    return {
        "RF": two_wires_acquisition().samples.T,
        "param": param | {"TXangle": np.radians(DEGREES)},
    }


@functools.cache
def cine_acquisition():
    """Return 40 frames of one plane wave, in which a wire sinks from 6 mm by 0.1 mm a frame."""
    setup = make_setup(pulse_interval=1e-3)
    wires = (points([(1 * MM, (6 + frame / 10) * MM)]) for frame in range(40))
    samples = np.concatenate([simulate(setup, w, n_samples=400, noise=0.01).samples for w in wires])
    return axicon.Acquisition(setup, np.rint(samples * 1000 / samples.max()).astype(np.int16))


def cine_variables():
    param = {"fs": 20e6, "fc": 5e6, "pitch": 0.3e-3, "c": 1540.0, "t0": 0.0, "PRF": 1000.0}
    return {"RF": cine_acquisition().samples[:, 0].T, "param": param | {"TXangle": 0.0}}


def save_must(path, variables, **options):
    with path.open("wb") as file:
        scipy.io.savemat(file, variables, **options)
    return path


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 4
    path.write_bytes(data)

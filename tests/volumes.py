"""Small 3D scenes with known answers."""

import numpy as np

import axicon
from axicon.simulation import Block, simulate
from tests.scenes import MM, save_must

OBLONG = axicon.Probe.matrix(24, 14, pitch=0.3 * MM, center_frequency=3e6)
HALF_WAVELENGTH = 1540 / 3e6 / 2


def volume_mm(x, y, z, step):
    """Return a grid over these ranges, all in mm."""
    x, y, z = (np.arange(low, high + step / 2, step) * MM for low, high in (x, y, z))
    return axicon.Grid(x=x, y=y, z=z)


def setup_3d(transmits, probe=OBLONG, **options):
    options = {"sampling_frequency": 4 * probe.center_frequency, "pulse_interval": 1e-4} | options
    return axicon.Setup(probe, transmits, **options)


def brightest(volume, grid):
    """Return the (x, y, z) of the largest value."""
    z, y, x = np.unravel_index(np.argmax(volume), grid.shape)
    return np.array([grid.x[x], grid.y[y], grid.z[z]])


def moving_block(velocity, n_frames):
    probe = axicon.Probe.matrix(24, 24, pitch=0.25 * MM, center_frequency=3e6)
    sizes = dict.fromkeys(("width", "height", "thickness"), 9 * MM)
    block = Block(z=9 * MM, velocity=velocity, density=5e9, **sizes)
    return simulate(
        setup_3d(axicon.plane_waves(probe, [0]), probe), block, n_samples=240, n_frames=n_frames
    )


def save_matrix(path, echoes, order=slice(None)):
    """Write a MUST-style file, with the elements in this order."""
    setup = echoes.setup
    param = {"fs": setup.sampling_frequency, "fc": setup.probe.center_frequency, "c": 1540.0}
    param |= {"elements": setup.probe.positions[order, :2].T, "t0": 0.0, "PRF": 1e4}
    param["TXdelay"] = np.array([transmit.delays[order] for transmit in setup.transmits])
    return save_must(path, {"RF": echoes.samples[:, :, order].T, "param": param})

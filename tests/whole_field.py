"""Speckle by PyMUST that fills the field of a stock probe, and moves in eight directions."""

import numpy as np
import pymust

import axicon
from tests.scenes import MM, make_setup

PROBES = ("L11-5v", "L7-4", "L12-3v")
MODES = ("vector", "tracking")
TOLERANCE = 0.05
GRID = axicon.Grid(x=np.linspace(-8, 8, 33) * MM, z=np.arange(5, 23) * MM)

_SPEED, _INTERVAL, _N_SCATTERERS = 0.25, 1e-4, 4000


def _stock(name):
    """Return PyMUST's probe. It has no L7-4, so that one has Verasonics's sizes."""
    param = pymust.getparam("L11-5v" if name == "L7-4" else name)
    if name == "L7-4":
        param.fc, param.pitch, param.width, param.kerf = 5.208e6, 0.298 * MM, 0.25 * MM, 0.048 * MM
    param.fs, param.c = 4 * param.fc, 1540.0
    return param


def moved_pairs(name, *, reversing=False):
    """Yield each velocity with two frames of it. With `reversing`, opposite ones share echoes."""
    param, random = _stock(name), np.random.default_rng(14)
    x, z = (random.uniform(*span, (1, _N_SCATTERERS)) * MM for span in ((-22, 22), (1, 26)))
    strengths, n_samples = random.standard_normal(x.shape), round(40e-6 * param.fs)
    probe = axicon.Probe.linear(param.Nelements, pitch=param.pitch, center_frequency=param.fc)
    setup, delays = make_setup(probe=probe, pulse_interval=_INTERVAL), np.zeros(param.Nelements)

    def fire(dx, dz):
        return pymust.simus(x + dx, z + dz, strengths, delays[None], param.copy())[0][:n_samples].T

    first = fire(0, 0)
    for angle in np.radians(np.arange(0, 180 if reversing else 360, 45)):
        velocity = _SPEED * np.array([np.sin(angle), np.cos(angle)])
        frames = np.stack([first, fire(*velocity * _INTERVAL)])[:, None]
        yield velocity, axicon.Acquisition(setup, frames)
        if reversing:
            yield -velocity, axicon.Acquisition(setup, frames[::-1])


def worst_depth(maps, velocity):
    """Return the largest error of a row's median vector, as a share of the speed."""
    vx, vz = (np.nanmedian(part[0], axis=1) for part in (maps.vx, maps.vz))
    return float(np.hypot(vx - velocity[0], vz - velocity[1]).max() / _SPEED)

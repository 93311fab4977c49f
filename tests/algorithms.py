"""A set-up and a recipe for every algorithm and mode, at any size, for work that is stopped."""

import math
from typing import NamedTuple

import numpy as np

import axicon
from tests.scenes import MM

_ROW = axicon.Probe.linear(128, pitch=0.3 * MM, center_frequency=5e6)
_PHASED = axicon.Probe.linear(64, pitch=0.3 * MM, center_frequency=2.5e6)
_MATRIX = axicon.Probe.matrix(32, 32, pitch=0.3 * MM, center_frequency=3e6)
_CYLINDER = axicon.Probe.cylindrical(32, 16, pitch=0.25 * MM, radius=10 * MM, center_frequency=3e6)

_PLANE = _ROW, axicon.plane_waves(_ROW, np.linspace(-0.15, 0.15, 5))
_BEAMS = _ROW, axicon.array_beams(_ROW, np.arange(24) * 160.0)
_SECTOR = _PHASED, axicon.diverging_waves(_PHASED, [-0.1, 0, 0.1], 1.2)
_LEVEL = _MATRIX, axicon.plane_waves(_MATRIX, [0])
_TILTED = _MATRIX, axicon.plane_waves(_MATRIX, [(0.1, 0), (-0.1, 0.1)])
_PYRAMID = _MATRIX, axicon.diverging_waves(_MATRIX, [(0.1, -0.1)], 1.0)
_ROUND = _CYLINDER, [axicon.Transmit(np.zeros(_CYLINDER.n_elements))]


class Case(NamedTuple):
    """`n_frames` is the fewest that the recipe takes."""

    fired: tuple
    options: dict
    n_frames: int = 1

    def echoes(self, n_samples, n_frames=0):
        """Return noise, which costs as much as any echoes."""
        probe, transmits = self.fired
        rates = {"sampling_frequency": 4 * probe.center_frequency, "pulse_interval": 1e-4}
        shape = max(n_frames, self.n_frames), len(transmits), probe.n_elements, n_samples
        samples = np.random.default_rng(0).integers(-999, 999, shape, np.int16)
        return axicon.Acquisition(axicon.Setup(probe, transmits, **rates), samples)

    def recipe(self, step, volume_step, **volume_extent):
        """Return the recipe with this spacing of a plane, or that of a volume."""
        grid = dict.fromkeys(["dx", "dz"], step)
        if self.fired[0].n_y > 1:
            grid = dict.fromkeys(["dx", "dy", "dz"], volume_step) | volume_extent
        return axicon.Recipe(**self.options | {"grid": grid | self.options.get("grid", {})})


_GATE = {"x": 0, "z": 6 * MM}
_LAYERS = {"z_min": 5 * MM, "z_max": 12 * MM}
CASES = {
    "k-space": Case(_PLANE, {}),
    "polar": Case(_SECTOR, {}),
    "das": Case(_PLANE, {"method": "das"}),
    "general": Case(_PLANE, {"method": "general"}),
    "two_way": Case(_BEAMS, {"method": "two_way"}),
    "slabs": Case(_TILTED, {}),
    "unsteered slabs": Case(_LEVEL, {}),
    "pyramid": Case(_PYRAMID, {}),
    "cylinder": Case(_ROUND, {}),
    "c-mode": Case(_LEVEL, {"c_mode": {"angle": math.radians(7)}, "grid": _LAYERS}),
    "das in a volume": Case(_LEVEL, {"method": "das"}),
    "recursive": Case(_PLANE, {"compounding": "recursive"}),
    "hypr": Case(_PLANE, {"hypr": {"frames": 4, "weighting": "projection"}}, 4),
    "color": Case(_PLANE, {"mode": "color", "clutter": {"kind": "svd", "rank": 2}}, 16),
    "power": Case(_PLANE, {"mode": "power"}, 16),
    "vector": Case(_PLANE, {"mode": "vector"}, 16),
    "spectral": Case(_PLANE, {"mode": "spectral", "gate": _GATE}, 32),
    "tracking": Case(_PLANE, {"mode": "tracking"}, 2),
    "strain": Case(_PLANE, {"mode": "strain"}, 2),
    "shear_wave": Case(_PLANE, {"mode": "shear_wave"}, 64),
    "functional": Case(
        _PLANE, {"mode": "functional", "ensemble": 4, "stimulus": {"duration": 4e-3}}, 16
    ),
    "tracking in a volume": Case(_LEVEL, {"mode": "tracking"}, 2),
}

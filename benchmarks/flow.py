"""Time velocity vectors of the real rotating disk beside PyMUST, and check every timed map.

PyMUST has its matrices and its I/Q made ahead, and takes all frames in one product. It is timed
with the 1 mm average that its vectors need, and with none.
"""

import statistics
from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pymust
from numpy.typing import NDArray

import axicon
from benchmarks.report import Table, timed
from tests.lab import DATA
from tests.moving import disk_figures
from tests.scenes import grid_mm

_GRID = grid_mm((-12.45, 12.45), (10, 34.9), 0.1)
_F_NUMBER = 1.5
_RECEIVE_ANGLE = np.radians(15)
_ROUNDS = 11
_FLOOR, _FLOOR_WITH_NO_AVERAGE = 15, 10

Vectors = tuple[NDArray[np.floating], NDArray[np.floating]]


class FlowPeer:
    """PyMUST's delay-and-sum and Doppler at two receive angles, solved for the vector."""

    def __init__(self, echoes: axicon.Acquisition) -> None:
        setup, rf = echoes.setup, np.asarray(echoes.samples)[:, 0].T.astype(float)

        param = self._param = pymust.utils.Param()
        param.fs, param.fc = setup.sampling_frequency, setup.probe.center_frequency
        param.pitch, param.Nelements = setup.probe.pitch, setup.probe.n_elements
        param.c, param.fnumber, param.radius = setup.sound_speed, 0, np.inf
        param.t0, param.PRP = np.array([setup.start_time]), setup.pulse_interval
        param.bandwidth = 15
        iq = pymust.rf2iq(rf, param)
        self._iq = np.ascontiguousarray(iq.reshape(-1, iq.shape[2], order="F"), np.complex64)

        # PyMUST 0.1.9 fails when given RXangle, so its apertures are cut from the full one here.
        x, z = np.meshgrid(_GRID.x, _GRID.z)
        whole = pymust.dasmtx(iq[..., 0], x, z, np.zeros((1, iq.shape[1])), param).tocoo()
        x, z = (axis.ravel(order="F")[whole.row] for axis in (x, z))
        offset = x - setup.probe.positions[whole.col // len(iq), 0]
        self._matrices = []
        for angle in (-_RECEIVE_ANGLE, _RECEIVE_ANGLE):
            matrix = whole.copy()
            matrix.data *= np.abs(offset - z * np.tan(angle)) <= z / np.cos(angle) / 2 / _F_NUMBER
            matrix.eliminate_zeros()
            self._matrices.append(matrix.tocsr().astype(np.complex64))

    def __call__(self, average: int) -> Vectors:
        """Return (vx, vz), averaged over a square of this many points."""
        shape = (*_GRID.shape[::-1], -1)
        left, right = (
            -pymust.iq2doppler((matrix @ self._iq).reshape(shape), self._param, average)[0].T
            for matrix in self._matrices
        )
        return (right - left) / np.sin(_RECEIVE_ANGLE), (right + left) / (
            1 + np.cos(_RECEIVE_ANGLE)
        )


def main() -> list[str]:
    """Print a table, and return the targets that were missed."""
    if not (file := DATA / "PWI_disk.mat").exists():
        return ["PWI_disk.mat is not in AXICON_TEST_DATA"]
    echoes = axicon.load(file)
    samples, peer = np.asarray(echoes.samples), FlowPeer(echoes)
    recipe = axicon.Recipe(mode="vector", ensemble=len(samples), f_number=_F_NUMBER)

    def ours(threads: int) -> Callable[[], Vectors]:
        mapper = recipe.plan_maps(echoes.setup, _GRID, n_samples=samples.shape[3], threads=threads)
        return lambda: ((maps := mapper(samples)).vx[0], maps.vz[0])

    runners = {
        "PyMUST, 1 mm average": lambda: peer(11),
        "PyMUST, no average": lambda: peer(1),
        "Axicon, two threads": ours(2),
        "Axicon, one thread": ours(1),
    }
    times, figures = defaultdict(list), defaultdict(list)
    for _ in range(_ROUNDS):
        for name, run in runners.items():
            run()
            seconds, vectors = timed(run)
            times[name].append(seconds)
            figures[name].append(disk_figures(_GRID, *vectors))

    table = Table("Vectors by", "Time", "Ratio", "Ratio to no average", "dvz/dx", "dvx/dz", "Error")
    median = {name: statistics.median(seconds) for name, seconds in times.items()}
    averaged, raw, *_ = median.values()
    for name, seconds in median.items():
        dvz_dx, dvx_dz, error = max(figures[name], key=lambda figures: figures[2])
        table.row(
            *(name, f"{seconds * 1e3:.3g} ms", f"{averaged / seconds:.1f}×"),
            *(f"{raw / seconds:.1f}×", f"{dvz_dx:.1f} /s", f"{dvx_dz:.1f} /s", f"{error:.3f} m/s"),
        )
        table.require(name.startswith("PyMUST") or error <= 0.075, f"{name}: wrong vectors")
    slowest = min(averaged / _FLOOR, raw / _FLOOR_WITH_NO_AVERAGE)
    table.require(median["Axicon, two threads"] <= slowest, "Vectors: under their floor")
    return table.missed

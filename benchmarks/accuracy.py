"""Compare the timed settings with the exact twin, at every depth of each workload's grid.

Points run from the first row to the last, and each is judged by the largest error at its own
depths over its own peak. Speckle fills the record, and each row's RMS error is set against the
median row's RMS, and against its own. The twin is slow, so it takes only 16 columns.
"""

import numpy as np
from numpy.typing import NDArray

import axicon
from axicon.simulation import Phantom, simulate
from benchmarks.report import Table
from benchmarks.workloads import WORKLOADS, Workload
from tests.engine import twin
from tests.scenes import speckle

_LIMIT = -50.0
_N_POINTS = 16
_N_SCATTERERS = 20_000

Plane = NDArray[np.complex128]


def _columns(workload: Workload) -> slice:
    step = workload.grid.x.size // 16
    return slice(step // 2, None, step)


def _both(workload: Workload, phantom: Phantom) -> tuple[Plane, Plane]:
    """Return the tuned path's image and the twin's."""
    setup, grid, columns = workload.setup, workload.grid, _columns(workload)
    echoes = simulate(setup, phantom, n_samples=workload.n_samples).samples[:]
    echoes = np.rint(echoes * (20_000 / np.abs(echoes).max())).astype(np.int16)
    exact = twin.fourier(
        setup,
        workload.angles,
        echoes[0],
        axicon.Grid(x=grid.x[columns], z=grid.z),
        f_number=workload.f_number,
        period=4 * (grid.z[-1] + grid.x[-1]),
        duration=2.5 * workload.n_samples / setup.sampling_frequency,
    )
    return workload.reconstructor()(echoes)[0, :, columns].astype(np.complex128), exact


def _points(workload: Workload) -> float:
    grid = workload.grid
    z = np.linspace(grid.z[0], grid.z[-1], _N_POINTS)
    x = grid.x[_columns(workload)][7 + np.arange(_N_POINTS) % 2]
    tuned, exact = _both(workload, Phantom(x=x, z=z, amplitudes=np.sqrt(z)))
    nearest = np.abs(grid.z[:, None] - z).argmin(axis=1)
    errors = [
        np.abs(tuned - exact)[nearest == point].max() / np.abs(exact[nearest == point]).max()
        for point in range(_N_POINTS)
    ]
    return float(20 * np.log10(max(errors)))


def _speckle(workload: Workload) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    setup = workload.setup
    reach = workload.grid.x[-1] + 10e-3
    deepest = workload.n_samples / setup.sampling_frequency * setup.sound_speed / 2
    tuned, exact = _both(workload, speckle(reach, 1e-3, deepest, _N_SCATTERERS, seed=0))
    levels, own = np.linalg.norm(exact, axis=1), twin.error_by_row(tuned, exact)
    return own + 20 * np.log10(levels / np.median(levels)), own


def main() -> list[str]:
    """Print a table, and return the targets that were missed."""
    table = Table(
        *("Workload", "Worst point", "Worst row of speckle"),
        *("Against its own level: median row", "Worst row", "Rows over -50 dB"),
    )
    for workload in WORKLOADS:
        point, (common, own) = _points(workload), _speckle(workload)
        table.row(
            workload.name,
            *(f"{error:.1f} dB" for error in (point, common.max(), np.median(own))),
            f"{own.max():.1f} dB at {workload.grid.z[own.argmax()] * 1e3:.1f} mm",
            f"{(own > _LIMIT).sum()} of {own.size}",
        )
        table.require(max(point, common.max()) <= _LIMIT, f"{workload.name}: over {_LIMIT:g} dB")
    return table.missed

"""Speckle tracking on complex RF images.

The normalised cross-correlation ρ of each window is summed over an ensemble's pairs, at every
whole lag within the search. A Gaussian through the peak of |ρ| gives the shift to a fraction of a
step. The phase of ρ there then gives the axial shift to a small part of a wavelength, and the
peak says which cycle it is in, so there is no Nyquist limit.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Complex, Real
from axicon._memory import require_memory
from axicon._methods.simd.jit import kernel
from axicon._motion.autocorrelation import is_strong
from axicon._motion.clutter import Ensemble
from axicon._motion.lattice import Window
from axicon._motion.method import Fields, Task


class SpeckleTracking:
    def __init__(self, task: Task) -> None:
        assert task.motion.search is not None
        lattice = task.lattice
        self._task, self.window = task, Window(lattice, task.window)
        self._near = Window(lattice, task.window / 3)
        self._reach = [math.ceil(task.motion.search / a.step) + 1 for a in (lattice.z, lattice.x)]
        self._lags = tuple(2 * reach + 1 for reach in self._reach)
        require_memory(
            48 * math.prod((*self._lags, *lattice.shape)),
            f"Tracking over {self._lags[0]} × {self._lags[1]} lags",
            "Use a smaller search or box, or a larger window.",
        )

    def __call__(self, ensemble: Ensemble) -> Fields:
        shift = self.shift(*ensemble.pairs(ensemble.signals), ensemble.noise[1])
        rate = 1 / ensemble.cadence.interval
        return {"vx": shift["ux"] * rate, "vz": shift["uz"] * rate, **shift}

    def shift(self, earlier: Complex, later: Complex, n_pairs: float) -> Fields:
        """Return the mean shift from each earlier frame to its later one, and its correlation."""
        task, lattice = self._task, self._task.lattice
        padded = np.pad(later, [(0, 0), *((reach, reach) for reach in self._reach)])
        energy = (np.abs(padded) ** 2).sum(axis=0)
        sums = np.zeros((3, *self._lags, *lattice.shape), np.float32)
        cell = lattice.z.cell, lattice.x.cell
        task.crew.share(
            self._lags[0], lambda _, lag: _match(earlier, padded, energy, lag, cell, sums[:, lag])
        )
        real, imaginary, energies = self.window(sums)
        own = (np.abs(earlier[:, :-1]) ** 2).sum(axis=0)
        own = own.reshape(lattice.shape[0], cell[0], -1, cell[1]).sum(axis=(1, 3))
        scale = np.sqrt(energies) * np.sqrt(self.window(own)) + np.float32(1e-30)
        match = (real + 1j * imaginary) / scale

        best = np.abs(match).reshape(-1, *lattice.shape).argmax(axis=0)
        peak = np.unravel_index(best, self._lags)
        down, across = (np.clip(lag, 1, n - 2) for lag, n in zip(peak, self._lags, strict=True))
        rows, columns = np.indices(lattice.shape, sparse=True)
        center, above, below, left, right = (
            match[down + dz, across + dx, rows, columns]
            for dz, dx in ((0, 0), (-1, 0), (1, 0), (0, -1), (0, 1))
        )
        past_x = vertex(left, center, right) * lattice.x.step
        past_z = vertex(above, center, below) * lattice.z.step
        kx, kz = lattice.wave_vector(
            right * center.conj() + center * left.conj(),
            below * center.conj() + center * above.conj(),
        )
        error = np.angle(center * np.exp(1j * (kx * past_x + kz * past_z)))

        trials = math.log(math.prod(self._lags)) + 5
        chance = min(math.sqrt(trials / (n_pairs * self.window.n_speckles)), 0.85)
        found = (down == peak[0]) & (across == peak[1]) & (np.abs(center) > max(chance, 0.3))
        found &= is_strong(self._near(own), task.threshold) & (kz > 0)
        past_z -= error / np.where(found, kz, np.nan)
        return {
            "ux": np.where(found, (across - self._reach[1]) * lattice.x.step + past_x, np.nan),
            "uz": (down - self._reach[0]) * lattice.z.step + past_z,
            "correlation": np.abs(center),
        }


def vertex(before: NDArray[Any], center: NDArray[Any], after: NDArray[Any]) -> NDArray[Any]:
    """Return where a Gaussian through three magnitudes peaks, in steps from the middle one."""
    low, middle, high = (np.log(np.abs(value) + 1e-6) for value in (before, center, after))
    return np.asarray(
        np.clip((high - low) / np.maximum(4 * middle - 2 * (low + high), 1e-6), -1, 1)
    )


@kernel
def _match(
    earlier: Complex, later: Complex, energy: Real, down: int, cell: tuple[int, int], sums: Real
) -> None:
    """Fill `sums` (part, lateral lag, z, x) for one axial lag. `later` and `energy` are padded.

    The parts are the correlation's real and imaginary ones, and the later frames' energy.
    """
    width = earlier.shape[2]
    line = np.empty((3, width), np.float32)
    for node in range(sums.shape[2]):
        for across in range(sums.shape[1]):
            line[:] = 0
            for row in range(node * cell[0], (node + 1) * cell[0]):
                for pair in range(earlier.shape[0]):
                    first, second = earlier[pair, row], later[pair, row + down, across:]
                    for column in range(width):
                        a, b = first[column], second[column]
                        line[0, column] += a.real * b.real + a.imag * b.imag
                        line[1, column] += a.real * b.imag - a.imag * b.real
                shifted = energy[row + down, across:]
                for column in range(width):
                    line[2, column] += shifted[column]
            for part in range(3):
                for column in range(sums.shape[3]):
                    for point in range(column * cell[1], (column + 1) * cell[1]):
                        sums[part, across, node, column] += line[part, point]

"""Speckle tracking on complex RF images.

The normalised cross-correlation ρ of each window is summed over an ensemble's pairs, at every
whole lag within the search. The peak of |ρ| says which cycle of the carrier the shift is in, so
there is no Nyquist limit. `peak` finds it to a fraction of a step.
"""

import math

import numpy as np

from axicon._arrays import Complex, Real
from axicon._memory import require_memory
from axicon._methods.simd.jit import kernel
from axicon._motion.autocorrelation import is_strong
from axicon._motion.clutter import Ensemble
from axicon._motion.method import Estimate, Task
from axicon._motion.peak import refined
from axicon._motion.walls import Walls
from axicon._motion.window import Window


class SpeckleTracking:
    def __init__(self, task: Task) -> None:
        assert task.motion.search is not None
        lattice = task.lattice
        self._task, self.window = task, Window(lattice, task.window)
        self._near = Window(lattice, task.window / 3)
        means = self.window, Window(lattice, task.window / 2)
        self._walls = Walls((lattice.z, lattice.x), lattice.spectrum, task.window, means)
        self._reach = [math.ceil(task.motion.search / a.step) + 1 for a in (lattice.z, lattice.x)]
        self._lags = tuple(2 * reach + 1 for reach in self._reach)
        require_memory(
            48 * math.prod((*self._lags, *lattice.shape)),
            f"Tracking over {self._lags[0]} × {self._lags[1]} lags",
            "Use a smaller search or box, or a larger window.",
        )

    def __call__(self, ensemble: Ensemble) -> Estimate:
        estimate = self.shift(*ensemble.pairs(ensemble.signals), ensemble.noise[1], ensemble)
        shift, rate = estimate.fields, 1 / ensemble.cadence.interval
        estimate.fields = {"vx": shift["ux"] * rate, "vz": shift["uz"] * rate, **shift}
        return estimate

    def shift(
        self, earlier: Complex, later: Complex, n_pairs: float, ensemble: Ensemble
    ) -> Estimate:
        """Return the mean shift from each earlier frame to its later one, and its correlation."""
        task, lattice = self._task, self._task.lattice
        own = (np.abs(earlier[:, :-1]) ** 2).sum(axis=0)
        own = own.reshape(lattice.shape[0], lattice.z.cell, -1, lattice.x.cell).sum(axis=(1, 3))
        power = self.window(own)
        match, auto = (
            self._correlation(earlier, other, power, reach)
            for other, reach in ((later, self._reach), (earlier, [1, 1]))
        )
        peak = np.unravel_index(np.abs(match).reshape(-1, own.size).argmax(axis=0), self._lags)
        down, across = (np.clip(lag, 1, n - 2) for lag, n in zip(peak, self._lags, strict=True))
        near, nodes = np.arange(-1, 2), np.arange(own.size)[:, None, None]
        cross = match[down[:, None, None] + near[:, None], across[:, None, None] + near, nodes]
        steps = np.array([lattice.z.step, lattice.x.step])
        usual = steps * (lattice.spectrum.kz, lattice.spectrum.kx_center)
        fine = refined(cross, np.moveaxis(auto, -1, 0), usual)
        shift = (np.column_stack([down, across]) - self._reach + fine.shift) * steps

        correlation = np.abs(cross[:, 1, 1])
        trials = math.log(math.prod(self._lags)) + 5
        chance = min(math.sqrt(trials / (n_pairs * self.window.n_speckles)), 0.85)
        matched = is_strong(self._near(own), task.threshold).ravel()
        matched &= (correlation > max(chance, 0.3)) & (fine.vector[:, 0] > 0)
        within = (down == peak[0]) & (across == peak[1])
        found = (matched & within).reshape(lattice.shape)
        found &= own > ensemble.rounding * len(earlier) * lattice.z.cell * lattice.x.cell
        shift = np.where(found, shift.T.reshape(2, *lattice.shape), np.nan)
        if ensemble.matrix is not None:  # This is blood, then, and it has walls.
            phase = -(shift[0] * lattice.spectrum.kz).clip(-np.pi / 2, np.pi / 2)
            shift = self._walls(shift, phase, power, own, ensemble)
        return Estimate(
            {"ux": shift[1], "uz": shift[0], "correlation": correlation.reshape(lattice.shape)},
            power,
            out_of_range=(matched & ~within).reshape(lattice.shape),
        )

    def _correlation(
        self, earlier: Complex, later: Complex, power: Real, reach: list[int]
    ) -> Complex:
        """Return ρ (axial lag, lateral lag, node). `power` is the earlier frames' mean."""
        lattice, lags = self._task.lattice, [2 * steps + 1 for steps in reach]
        padded = np.pad(later, [(0, 0), *((steps, steps) for steps in reach)])
        energy = (np.abs(padded) ** 2).sum(axis=0)
        sums = np.zeros((3, *lags, *lattice.shape), np.float32)
        cell = lattice.z.cell, lattice.x.cell
        self._task.crew.share(
            lags[0], lambda _, lag: _match(earlier, padded, energy, lag, cell, sums[:, lag])
        )
        real, imaginary, energies = self.window(sums)
        scale = np.sqrt(energies) * np.sqrt(power) + np.float32(1e-30)
        return np.asarray((real + 1j * imaginary) / scale).reshape(*lags, -1)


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

"""Slabs of unsteered plane waves, whose filter is even in kx and in ky.

The lateral transforms are then onto cosines and sines. Those are real matrices, at half the cost,
and the four products at each (kx, ky) share their weights and their places along k'z.
"""

import math

import numpy as np
import scipy.fft

from axicon._arrays import Complex, Floats, Real
from axicon._image import spacing
from axicon._methods.problem import Problem
from axicon._methods.volumes.flat import PlaneWaves
from axicon._methods.volumes.kernels import spread_fours
from axicon._methods.volumes.slabs import Side
from axicon._methods.volumes.worker import Spectra
from axicon._methods.waves import PlaneWave
from axicon._stopping import checkpoint

_BLOCK_SIZE = 800_000  # Bytes. A block of rows stays in the cache through all its steps.


def is_unsteered(problem: Problem) -> bool:
    """Say whether `Unsteered` can take a problem."""
    level = all(
        type(wave) is PlaneWave and math.hypot(wave.direction, wave.direction_y) < 1e-9
        for wave in problem.waves
    )
    return level and problem.grid.y is not None and not (problem.mask or problem.options.separation)


class _Basis:
    """Along one axis: the `columns` from 0 up, and a cosine and a sine for each."""

    def __init__(self, side: Side, elements: Floats, points: Floats) -> None:
        self.columns = side.columns[side.columns >= 0]
        both_signs = np.repeat(1 + np.sign(self.columns), 2).astype(np.float32)
        self.forward, self.back = self._waves(elements), self._waves(points).T * both_signs

    def _waves(self, places: Floats) -> Real:
        phases = np.outer(self.columns, places)
        return np.stack([np.cos(phases), np.sin(phases)], 1).reshape(-1, places.size).astype("f")


class Unsteered(PlaneWaves):
    def __init__(self, problem: Problem, n_threads: int) -> None:
        super().__init__(problem, n_threads)
        x, y, _ = problem.grid._points
        self._bases = [
            (_Basis(slab.x, tables.elements[0], x), _Basis(slab.y, tables.elements[1], y.ravel()))
            for slab, tables in zip(self.slabs, self._tables, strict=True)
        ]

    def add_slab(self, number: int, k: Floats, spectra: Spectra, image: Complex) -> None:
        slab, tables, (x, y) = self.slabs[number], self._tables[number], self._bases[number]
        depths, n_cells = self.problem.grid.z[slab.rows], slab.n_cells
        middle, step = depths.size // 2, spacing(depths, single=self.problem.setup.wavelength / 2)
        axial = depths[middle], step * n_cells / (2 * math.pi)
        sent = k * (self.problem.options.geometry != "receive_only")
        rows = np.array([k, sent, k**tables.k_power], np.float32)
        # This brings the first depth, and not the middle one, to the start of the inverse FFT.
        shift = np.exp(-2j * np.pi * middle * np.arange(n_cells) / n_cells).astype(np.complex64)
        lookup = self._taps, self._turns, shift

        first, *others = (spectrum for _, spectrum in spectra)
        heard = sum(others, first)
        half_done = _times(y.forward, heard.reshape(len(heard), -1)).reshape(-1, *heard.shape[1:])
        by_row = np.empty((len(half_done), len(x.back), depths.size), np.complex64)
        count = max(_BLOCK_SIZE // (32 * x.columns.size * n_cells), 1)
        for row in range(0, y.columns.size, count):
            checkpoint()
            ky, pairs = y.columns[row : row + count], slice(2 * row, 2 * (row + count))
            kx = x.columns[
                : max((np.hypot(x.columns, ky[0]) <= k[-1] * tables.windows[0]).sum(), 1)
            ]
            block = _times(x.forward[: 2 * kx.size], half_done[pairs])
            k_space = np.empty((*block.shape[:2], n_cells), np.complex64)
            spread_fours(block, (kx, ky), rows, tables.windows, axial, lookup, k_space)
            lines = scipy.fft.ifft(k_space, norm="forward", overwrite_x=True)[..., : depths.size]
            by_row[pairs] = _times(x.back[:, : 2 * kx.size], lines)
        planes = _times(y.back, by_row.reshape(len(by_row), -1)).reshape(-1, depths.size)
        gains = tables.scale / self._kernel.taper((np.arange(depths.size) - middle) / n_cells)
        planes *= gains.astype(np.complex64)
        image[slab.rows] = planes.T.reshape(depths.size, *image.shape[1:])


def _times(matrix: Real, values: Complex) -> Complex:
    return np.asarray(matrix @ values.view(np.float32)).view(np.complex64)

"""Short interpolation kernels for Fourier sums that do not fall on an FFT's grid."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Floats


class GriddingKernel:
    """Weights w that move a sample from position u onto the nearest whole cells c.

    They satisfy Σ w e^(j2πνc) ≈ `taper`(ν) e^(j2πνu) for |ν| ≤ `reach` cycles per cell. The taper
    is that of a Kaiser-Bessel kernel. The weights minimise the largest error over ν, which
    lowers the error at the edges by 3 dB from Kaiser-Bessel's own.
    """

    def __init__(self, taps: int, reach: float) -> None:
        self.taps = taps
        self._beta = math.pi * math.sqrt((taps * (1 - reach)) ** 2 - 0.8)
        self._frequencies = np.linspace(0, reach, 65)
        self._emphasis = np.ones(65)
        for _ in range(8):  # Lawson's iteration turns least squares into minimax.
            waves = self._waves((np.arange(32) + 0.5) / 32)
            error = np.abs(np.einsum("unt,ut->un", waves, self._solve(waves)) - 1)
            self._emphasis *= np.sqrt(np.mean(error**2, axis=0))
            self._emphasis /= self._emphasis.mean()

    def taper(self, frequencies: Floats) -> Floats:
        """Return the gain, in cycles per cell, that the caller must divide out."""
        root = np.sqrt(self._beta**2 - (np.pi * self.taps * frequencies) ** 2)
        taper: Floats = np.sinh(root) / root * (self._beta / np.sinh(self._beta))
        return taper

    def place(self, positions: Floats) -> tuple[NDArray[np.int64], Floats]:
        """Return the cells and the weights for each position, both shaped (position, tap)."""
        whole = np.floor(positions)
        cells = whole.astype(np.int64)[:, None] + self._offsets
        return cells, self._solve(self._waves(positions - whole))

    @property
    def _offsets(self) -> NDArray[np.int64]:
        return np.arange(self.taps) - (self.taps // 2 - 1)

    def _waves(self, fractions: Floats) -> NDArray[np.complex128]:
        turns = 2j * np.pi * self._frequencies
        taps = np.exp(turns[:, None] * self._offsets) / self.taper(self._frequencies)[:, None]
        return np.asarray(np.exp(-fractions[:, None] * turns)[..., None] * taps, np.complex128)

    def _solve(self, waves: NDArray[np.complex128]) -> Floats:
        # A fraction only turns each row's phase, so all positions share one normal matrix.
        normal = np.einsum("nt,ns,n->ts", waves[0].conj(), waves[0], self._emphasis).real
        wanted = np.einsum("unt,n->tu", waves.real, self._emphasis)
        return np.linalg.solve(normal, wanted).T.astype(np.float64)


def gridding_kernel(taps: int, reach: float) -> GriddingKernel:
    """Return a kernel that is good for at least `reach` cycles per cell."""
    # Below 0.2 the error is far past float32's, and the normal equations turn singular.
    return _cached(taps, max(math.ceil(reach * 200) / 200, 0.2))


_cached = functools.cache(GriddingKernel)

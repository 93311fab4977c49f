"""FFTW plans over rows of aligned buffers."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pyfftw
from numpy.typing import NDArray

Scalar = TypeVar("Scalar", bound=np.generic)

# FFTW takes up to twice as long per point for sizes with other factors.
_FAST_FACTORS = (4, 5, 6)

# Rows a power of two apart would compete for the same few lines of the cache.
ROW_PADDING = 8


def fast_size(minimum: float) -> int:
    """Return the smallest size of at least `minimum` that FFTW is quick at: a multiple of 16."""
    scale = 16
    while scale * _FAST_FACTORS[-1] < minimum:
        scale *= 2
    return next(scale * factor for factor in _FAST_FACTORS if scale * factor >= minimum)


def buffer(dtype: type[Scalar], *shape: int) -> NDArray[Scalar]:
    """Return zeros that start on a cache line."""
    zeros: NDArray[Scalar] = pyfftw.zeros_aligned(shape, dtype, n=64)
    return zeros


class InverseRowFFT:
    """An unnormalised inverse FFT of each row of `source` into `target`.

    Both are shaped (rows, size + `padding`). Only one thread may use an instance.
    """

    def __init__(self, rows: int, size: int, padding: int = ROW_PADDING) -> None:
        self.source = buffer(np.complex64, rows, size + padding)
        self.target = buffer(np.complex64, rows, size + padding)
        plan = pyfftw.FFTW(
            self.source[:, :size],
            self.target[:, :size],
            direction="FFTW_BACKWARD",
            flags=["FFTW_MEASURE"],
            planning_timelimit=0.4,
        )
        self.run: Callable[[], None] = plan.execute
        self.source.fill(0)  # Tuning writes to it.

"""Splitting images by their lateral wavenumber."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Complex
from axicon._methods.fft import InverseRowFFT
from axicon._methods.simd.jit import kernel


class Splitter:
    """One thread's FFT plans, which apply `windows` (direction, kx) to rows of images."""

    def __init__(self, windows: NDArray[np.float32]) -> None:
        self.windows = windows / windows.shape[1]
        self._plans: dict[int, tuple[InverseRowFFT, InverseRowFFT]] = {}

    def __call__(self, images: Complex) -> Iterator[Complex]:
        """Yield each window's part of `images`. The next one overwrites it."""
        count, width = images.shape[0] * images.shape[1], images.shape[2]
        if count not in self._plans:
            self._plans[count] = InverseRowFFT(count, width, 0), InverseRowFFT(count, width, 0)
        there, back = self._plans[count]
        # A forward transform is the conjugate of the inverse transform of the conjugate.
        np.conjugate(images, out=there.source.reshape(images.shape))
        there.run()
        for window in self.windows:
            _conjugate_times(there.target, window, back.source)
            back.run()
            yield back.target.reshape(images.shape)


@kernel
def _conjugate_times(rows: Complex, window: NDArray[np.float32], result: Complex) -> None:
    for row in range(len(rows)):
        source, target = rows[row], result[row]
        for column in range(window.size):
            value, gain = source[column], window[column]
            target[column] = complex(value.real * gain, -value.imag * gain)

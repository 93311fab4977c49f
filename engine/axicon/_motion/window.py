"""The Gaussian mean about each node of a lattice."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Real
from axicon._methods.simd.jit import kernel
from axicon._motion.lattice import Lattice


class Window:
    """A mean over the last two axes of values on a lattice's nodes, `width` wide at half height.

    `n_speckles` is about how many independent samples of one frame it holds.
    """

    def __init__(self, lattice: Lattice, width: float) -> None:
        self._down, self._across = (_diagonals(a.average(width)) for a in (lattice.z, lattice.x))
        self._across_pairs = self._across.repeat(2, axis=1)
        spectrum, reach = lattice.spectrum, 1.5 * width / (2 * math.pi)
        self.n_speckles = math.hypot(1, 0.7 * reach * (spectrum.kx[1] - spectrum.kx[0]))
        self.n_speckles *= math.hypot(1, 0.7 * reach * spectrum.kz_width)

    def __call__(self, values: NDArray[Any]) -> NDArray[Any]:
        values = np.ascontiguousarray(values, np.result_type(values, np.float32))
        result, in_pairs = np.empty_like(values), values.dtype.kind == "c"
        across = self._across_pairs if in_pairs else self._across
        shape = -1, values.shape[-2], across.shape[1]
        source, target = (a.view(values.real.dtype).reshape(shape) for a in (values, result))
        _convolve(source, self._down, across, 1 + in_pairs, target)
        return result


def _diagonals(matrix: Real) -> Real:
    """Return the weights (tap, node) of a banded matrix. The middle tap is the node's own."""
    rows, columns = np.nonzero(matrix)
    reach = np.abs(columns - rows).max()
    taps = np.zeros((2 * reach + 1, len(matrix)), np.float32)
    taps[columns - rows + reach, rows] = matrix[rows, columns]
    return taps


@kernel
def _convolve(source: Real, down: Real, across: Real, stride: int, target: Real) -> None:
    """Fill `target` (map, z, x) from `source`, whose nodes lie `stride` columns apart."""
    n_maps, height, width = source.shape
    above, margin = len(down) // 2, len(across) // 2 * stride
    padded = np.zeros(width + 2 * margin, source.dtype)
    line = padded[margin : margin + width]
    for index in range(n_maps):
        for row in range(height):
            line[:] = 0
            for other in range(max(row - above, 0), min(row + above + 1, height)):
                weight, values = down[other - row + above, row], source[index, other]
                for column in range(width):
                    line[column] += weight * values[column]
            result = target[index, row]
            result[:] = 0
            for tap in range(len(across)):
                weights, values = across[tap], padded[tap * stride :]
                for column in range(width):
                    result[column] += weights[column] * values[column]

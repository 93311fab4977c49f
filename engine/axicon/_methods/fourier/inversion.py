"""Last step: from k-space to the image, along x with k'z in the lanes and then along z."""

import numpy as np
from numpy.typing import NDArray

from axicon._methods.fft import ROW_PADDING
from axicon._methods.simd import lanes
from axicon._methods.simd.jit import LANES, kernel
from axicon._methods.simd.lane_fft import transform
from axicon._methods.simd.lanes import SLOT
from axicon._methods.simd.moves import prefetch, transpose

Complex = NDArray[np.complex64]
Real = NDArray[np.float32]
Indices = NDArray[np.int64]

BLOCK = LANES // 2
"""The side of a block of complex64 that is transposed in registers."""


@kernel
def invert_along_x(
    k_space: Complex,
    matrix: tuple[Indices, Indices, Real],
    fft: tuple[Indices, Real],
    pixels: tuple[Indices, Real],
    scratch: Real,
    lines: Complex,
) -> None:
    """Transform `k_space` (k'x, k'z) into `lines` (x, k'z), and clear it for the next frame.

    Parameters
    ----------
    matrix
        In compressed sparse rows: each point of the FFT as a weighted sum of columns.
    pixels
        For each x, where the FFT leaves it in `scratch`, and its gain.
    scratch
        (FFT size, `SLOT`).
    """
    (starts, columns, weights), (slots, gains) = matrix, pixels
    stride, size = k_space.shape[1], k_space.shape[1] - ROW_PADDING
    for column in range(k_space.shape[0]):  # k'z is periodic, and taps may have run past its end.
        for cell in range(3):
            k_space[column, cell] += k_space[column, size + cell]
            k_space[column, size + cell] = 0
    for cell in range(0, size, LANES):
        for point in range(scratch.shape[0]):
            total = lanes.zero()
            for entry in range(np.uintp(starts[point]), np.uintp(starts[point + 1])):
                total = total + lanes.load(k_space, columns[entry] * stride + cell) * weights[entry]
            lanes.store(scratch, point * SLOT, lanes.deinterleave(total))
        for at in range(cell, k_space.size, stride):
            lanes.store(k_space, at, lanes.zero())
        transform(scratch, fft[0], fft[1])
        for x in range(slots.size):
            value = lanes.load(scratch, slots[x]) * gains[x]
            lanes.store(lines, x * stride + cell, lanes.interleave(value))
            for ahead in range(LANES, 2 * LANES, 8):
                prefetch(lines, x * stride + cell + ahead)


@kernel
def write_image(lines: Complex, center: int, gains: Real, scratch: Complex, image: Complex) -> None:
    """Turn `lines` (x, z), whose depth `center` is first, into `image`, with a gain for each depth.

    `scratch` is (`BLOCK`, number of lines).
    """
    stride, size = lines.shape[1], lines.shape[1] - ROW_PADDING
    starts = np.arange(0, BLOCK * stride, stride)
    source, target = scratch.view(np.float32), image.view(np.float32)
    for depth in range(0, image.shape[0], BLOCK):
        at = depth - center if depth >= center else depth - center + size
        for x in range(0, lines.shape[0], BLOCK):
            transpose(lines, starts, x * stride + at, scratch, x, scratch.shape[1], None)
        for row in range(min(BLOCK, image.shape[0] - depth)):
            gain = gains[depth + row]
            for index in range(target.shape[1]):
                target[np.uintp(depth + row), index] = source[row, index] * gain

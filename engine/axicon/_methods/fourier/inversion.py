"""Last step: from k-space to the image, along z with k'x in the lanes and then along x."""

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Complex, Indices, Real
from axicon._methods.fft import ROW_PADDING
from axicon._methods.simd import lanes
from axicon._methods.simd.jit import LANES, kernel
from axicon._methods.simd.lane_fft import transform
from axicon._methods.simd.lanes import SLOT
from axicon._methods.simd.moves import transpose

Mask = NDArray[np.bool_]

CHUNK = 2 * LANES
"""Cells of k'z that are regridded together. Chunks that no echo reaches are skipped."""


@kernel
def invert_along_z(
    k_space: Complex,
    matrix: tuple[Indices, Indices, Real],
    occupied: tuple[Mask, Mask],
    fft: tuple[Indices, Real],
    depths: tuple[Indices, Real],
    block: Real,
    scratch: Real,
    rows: Complex,
) -> None:
    """Transform `k_space` (column, k'z) into `rows` (z, k'x), and clear it for the next frame.

    Parameters
    ----------
    matrix
        In compressed sparse rows: each point of the image's own k'x axis, as a weighted sum of
        columns.
    occupied
        Which chunks hold anything: (column, chunk), and (point of k'x, chunk).
    depths
        For each z, where the FFT leaves it in `scratch`, and its gain.
    block, scratch
        (`LANES`, 2 × `CHUNK`), and (FFT size, `SLOT`).
    """
    (starts, columns, weights), (slots, gains) = matrix, depths
    stride, size, width = k_space.shape[1], scratch.shape[0], rows.shape[1]
    for column in range(k_space.shape[0]):  # k'z is periodic, and taps may have run past its end.
        for cell in range(3):
            k_space[column, cell] += k_space[column, size + cell]
            k_space[column, size + cell] = 0
    lines = np.arange(0, block.size, 2 * CHUNK)
    for first in range(0, width - ROW_PADDING, LANES):
        for cell in range(0, size, CHUNK):
            for line in range(LANES):
                point = np.uintp(first + line)
                a = b = lanes.zero()
                if occupied[1][point, np.uintp(cell // CHUNK)]:
                    for entry in range(np.uintp(starts[point]), np.uintp(starts[first + line + 1])):
                        at = columns[entry] * stride + cell
                        a = a + lanes.load(k_space, at) * weights[entry]
                        b = b + lanes.load(k_space, at + LANES) * weights[entry]
                lanes.store(block, line * 2 * CHUNK, a)
                lanes.store(block, line * 2 * CHUNK + SLOT, b)
            for at in range(0, 2 * CHUNK, LANES):  # This parts real from imaginary, too.
                transpose(block, lines, at, scratch, cell * SLOT + at * LANES, LANES, None)
        transform(scratch, fft[0], fft[1])
        for depth in range(slots.size):
            value = lanes.load(scratch, slots[depth]) * gains[depth]
            lanes.store(rows, depth * width + first, lanes.interleave(value))
    for column in range(k_space.shape[0]):
        for chunk in range(size // CHUNK):
            if occupied[0][column, chunk]:
                lanes.store(k_space, column * stride + chunk * CHUNK, lanes.zero())
                lanes.store(k_space, column * stride + chunk * CHUNK + LANES, lanes.zero())


@kernel
def crop(rows: Complex, center: int, gains: Real, image: Complex) -> None:
    """Scale `rows` (z, x), whose column `center` is first, into `image`.

    `gains` holds each column's gain twice, for its real and imaginary parts.
    """
    source, target = rows.view(np.float32), image.view(np.float32)
    # Unsigned indices spare Numba's test for negative ones, so that the loops vectorise.
    split, left = np.uintp(2 * center), np.uintp(2 * (rows.shape[1] - ROW_PADDING - center))
    for depth in range(image.shape[0]):
        for index in range(split):
            target[depth, index] = source[depth, left + index] * gains[index]
        for index in range(split, np.uintp(target.shape[1])):
            target[depth, index] = source[depth, index - split] * gains[index]

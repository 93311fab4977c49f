"""The Fourier method's inner loops, in the order that a frame meets them.

Buffers are two-dimensional and C-ordered; the vector operations address them as flat.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._methods import simd
from axicon._methods.simd import LANES, kernel

Complex = NDArray[np.complex64]
Real = NDArray[np.float32]
Indices = NDArray[np.int64]

TILE = 2 * LANES
"""Columns of k-space that are filled together, so that no update waits for the one before."""

STRIP = 4
"""Frequencies that are filled together."""

FRACTION_BITS = 10
"""A place in k-space is stored as (cell << FRACTION_BITS) + its fraction of a cell."""


@kernel
def _mean(channel: NDArray[Any]) -> float:
    total = np.float32(0)
    for sample in range(channel.size):
        total += np.float32(channel[sample])
    return total / np.float32(channel.size)  # type: ignore[return-value]


@kernel
def pack_rf(
    echoes: NDArray[Any], transmit: int, element: int, first: int, stop: int, rows: Complex
) -> bool:
    """Put two real channels, less their means, in each complex row. Return False on a NaN.

    Rows 8g to 8g + 7 take sixteen elements: eight as real parts, and eight as imaginary.
    """
    channels = echoes[transmit]
    floats = rows.view(np.float32)
    finite = True
    for row in range(rows.shape[0]):
        real = element + row + row // LANES * LANES
        if real >= channels.shape[0]:
            rows[row, : stop - first] = 0
            continue
        imaginary = real + LANES if real + LANES < channels.shape[0] else real
        real_mean, imaginary_mean = _mean(channels[real]), _mean(channels[imaginary])
        finite &= math.isfinite(real_mean + imaginary_mean)
        a, b, packed = channels[real, first:stop], channels[imaginary, first:stop], floats[row]
        for sample in range(a.size):
            packed[2 * sample] = np.float32(a[sample]) - real_mean
            packed[2 * sample + 1] = np.float32(b[sample]) - imaginary_mean
    return finite


@kernel
def pack_iq(
    echoes: NDArray[Any], transmit: int, element: int, first: int, stop: int, rows: Complex
) -> bool:
    """Put one complex channel in each row. Return False on a NaN."""
    channels = echoes[transmit].view(np.float32)
    floats = rows.view(np.float32)
    finite = True
    for row in range(rows.shape[0]):
        if element + row >= channels.shape[0]:
            rows[row, : stop - first] = 0
            continue
        finite &= math.isfinite(_mean(channels[element + row]))
        source, packed = channels[element + row, 2 * first : 2 * stop], floats[row]
        for index in range(source.size):
            packed[index] = source[index]
    return finite


@kernel
def align(
    spectra: Complex,
    paired: bool,
    first_bin: int,
    phases: Complex,
    element: int,
    center: int,
    aperture: Complex,
) -> None:
    """Move the band of each channel's spectrum into `aperture`, with its steering delay undone.

    `spectra` is (row, bin), from `element` on. `aperture` is (frequency, element), with element
    `center` first. `phases` is (2, element): each channel's factor at the first frequency, and
    its ratio from one frequency to the next.
    """
    stride, size = spectra.shape[1], spectra.shape[1] - LANES
    width, n_columns = aperture.shape[1], aperture.shape[1] - LANES
    n_elements = phases.shape[1]
    for row in range(spectra.shape[0]):  # The padding lets a load run past the last bin.
        simd.store(spectra, row * stride + size, simd.load(spectra, row * stride))
    for row in range(0, spectra.shape[0], LANES):
        low = element + (2 * row if paired else row)
        if low >= n_elements:
            break
        high = low + LANES if paired else low
        low_at, high_at = (low - center) % n_columns, (high - center) % n_columns
        low_phase, low_step = simd.load(phases, low), simd.load(phases, n_elements + low)
        high_phase, high_step = simd.load(phases, high), simd.load(phases, n_elements + high)
        up, down = first_bin % size, (1 - LANES - first_bin) % size
        for frequency in range(0, aperture.shape[0], LANES):
            above = simd.load_transposed(spectra, row * stride + up, stride)
            if paired:
                below = simd.load_transposed(spectra, row * stride + down, stride)
                for lane in range(LANES):
                    real, imaginary = simd.separate(above[lane], below[LANES - 1 - lane])
                    at = (frequency + lane) * width
                    simd.store(aperture, at + low_at, simd.multiply(real, low_phase))
                    simd.store(aperture, at + high_at, simd.multiply(imaginary, high_phase))
                    low_phase = simd.multiply(low_phase, low_step)
                    high_phase = simd.multiply(high_phase, high_step)
            else:
                for lane in range(LANES):
                    at = (frequency + lane) * width
                    simd.store(aperture, at + low_at, simd.multiply(above[lane], low_phase))
                    low_phase = simd.multiply(low_phase, low_step)
            up = up + LANES if up + LANES < size else up + LANES - size
            down = down - LANES if down >= LANES else down - LANES + size


@kernel
def spread(
    spectrum: Complex,
    runs: Indices,
    sources: Indices,
    blends: Real,
    weights: Complex,
    places: NDArray[np.uint32],
    taps: Real,
    strip: Complex,
    k_space: Complex,
) -> None:
    """Weight one transmit's (frequency, k'x) spectrum, and add it to `k_space` (k'x, k'z).

    Each row of `runs` is (tile, first frequency, stop frequency, first column in `k_space`).
    `weights` and `places` list the runs' points in order. Each half of a tile is the sum over
    its `sources` (half, term) of that column of the spectrum times `blends` (half, term, 16).
    With no blends, the one source is the first of eight columns that are read as they are.
    """
    width, n_terms = spectrum.shape[1], blends.shape[1]
    point = 0
    for run in range(runs.shape[0]):
        tile, base = runs[run, 0], runs[run, 3] * k_space.shape[1]
        for frequency in range(runs[run, 1], runs[run, 2], STRIP):
            for side in range(2):
                half = 2 * tile + side
                if n_terms == 0:
                    at = frequency * width + sources[half, 0]
                    a, b = simd.load(spectrum, at), simd.load(spectrum, at + width)
                    c, d = simd.load(spectrum, at + 2 * width), simd.load(spectrum, at + 3 * width)
                else:
                    a = b = c = d = simd.zero()
                    for term in range(n_terms):
                        blend = simd.load(blends, (half * n_terms + term) * 2 * LANES)
                        at = frequency * width + sources[half, term]
                        a = simd.multiply_add(blend, simd.repeat(spectrum, at), a)
                        b = simd.multiply_add(blend, simd.repeat(spectrum, at + width), b)
                        c = simd.multiply_add(blend, simd.repeat(spectrum, at + 2 * width), c)
                        d = simd.multiply_add(blend, simd.repeat(spectrum, at + 3 * width), d)
                values = (a, b, c, d)
                for row in range(STRIP):
                    at = row * TILE + side * LANES
                    weight = simd.load(weights, point + at)
                    simd.store(strip, at, simd.multiply(values[row], weight))
            for index in range(STRIP * TILE):
                place = np.intp(places[np.uintp(point + index)])
                cell, fraction = place >> FRACTION_BITS, place & (2**FRACTION_BITS - 1)
                simd.add_four_taps(k_space, base + cell, strip, index, taps, fraction)
            point += STRIP * TILE


@kernel
def regrid(
    k_space: Complex, starts: Indices, columns: Indices, weights: Real, first: int, rows: Complex
) -> None:
    """Fill `rows` with cells `first` onward of the image's k'x axis.

    A cell is a weighted sum of columns of `k_space`: entries `starts[cell]` to
    `starts[cell + 1]` of `columns` and `weights`. Taps that ran past the end of k'z wrap here.
    """
    stride, size = rows.shape[1], rows.shape[1] - LANES
    for row in range(rows.shape[0]):
        begin, end = starts[first + row], starts[first + row + 1]
        tail = simd.zero()
        for entry in range(begin, end):
            overflow = simd.load(k_space, columns[entry] * stride + size)
            tail = simd.multiply_add(simd.repeat(weights, entry), overflow, tail)
        for cell in range(0, size, 2 * LANES):
            a, b = tail, simd.zero()
            tail = simd.zero()
            for entry in range(begin, end):
                weight, at = simd.repeat(weights, entry), columns[entry] * stride + cell
                a = simd.multiply_add(weight, simd.load(k_space, at), a)
                b = simd.multiply_add(weight, simd.load(k_space, at + LANES), b)
            simd.store(rows, row * stride + cell, a)
            simd.store(rows, row * stride + cell + LANES, b)


@kernel
def transpose(lines: Complex, center: int, first: int, rows: Complex) -> None:
    """Copy `lines` (k'x, z), whose depth `center` is first, into `rows` (z, k'x) from `first`."""
    stride, size, width = lines.shape[1], lines.shape[1] - LANES, rows.shape[1]
    for depth in range(0, rows.shape[0], LANES):
        at = depth - center if depth >= center else depth - center + size
        for line in range(0, lines.shape[0], LANES):
            block = simd.load_transposed(lines, line * stride + at, stride)
            for lane in range(LANES):
                simd.store(rows, (depth + lane) * width + first + line, block[lane])


@kernel
def crop(rows: Complex, center: int, z_gain: Real, x_gain: Real, image: Complex) -> None:
    """Scale `rows` (z, x), whose column `center` is first, into `image`.

    `x_gain` holds each column's gain twice, for its real and imaginary parts.
    """
    source, target = rows.view(np.float32), image.view(np.float32)
    size, split = 2 * (rows.shape[1] - LANES), min(2 * center, target.shape[1])
    right_gain = x_gain[split:]
    for depth in range(image.shape[0]):
        gain = z_gain[depth]
        left, right = source[depth, size - 2 * center :], source[depth]
        left_out, right_out = target[depth, :split], target[depth, split:]
        for index in range(left_out.size):
            left_out[index] = left[index] * (x_gain[index] * gain)
        for index in range(right_out.size):
            right_out[index] = right[index] * (right_gain[index] * gain)

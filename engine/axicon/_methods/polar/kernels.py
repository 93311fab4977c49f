"""The polar method's steps."""

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Complex, Indices, Real
from axicon._methods.fft import ROW_PADDING
from axicon._methods.simd import lanes
from axicon._methods.simd.jit import LANES, kernel
from axicon._methods.simd.lane_fft import transform
from axicon._methods.simd.lanes import SLOT
from axicon._methods.simd.moves import blend_sixteen, transpose

FRACTIONS = 1024
"""Interpolation's taps are tabled at this many places in a cell."""


@kernel
def orders_about_a_source(
    spectrum: Real,
    slots: Indices,
    directions: tuple[NDArray[np.int32], Complex],
    taps: Real,
    fft: tuple[Indices, Real],
    orders: Real,
) -> None:
    """Resample a flat array's `spectrum` at even angles, and transform over those.

    Both it and `orders` are (block of frequencies, slot, `SLOT`). `slots` says where each bin of
    the spectrum lies, and runs on for three bins past the end.
    """
    (places, weights), size = directions, orders.shape[1]
    half = places.shape[1] // 2
    for block in range(spectrum.shape[0]):
        source, target = spectrum[block].ravel(), orders[block]
        target[half + 1 : size - half] = 0
        for lane in range(LANES):
            row = block * LANES + lane
            for direction in range(places.shape[1]):
                place = np.uintp(places[row, direction])
                cell, fraction = place // np.uintp(FRACTIONS), place % np.uintp(FRACTIONS)
                real = imag = np.float32(0)
                for tap in range(4):
                    at = np.uintp(slots[cell + np.uintp(tap)] + lane)
                    real += source[at] * taps[fraction, tap]
                    imag += source[at + np.uintp(LANES)] * taps[fraction, tap]
                weight = weights[row, direction]
                target[direction - half, lane] = real * weight.real - imag * weight.imag
                target[direction - half, LANES + lane] = real * weight.imag + imag * weight.real
        transform(target, fft[0], fft[1])


@kernel
def filter_radially(
    orders: Real,
    order_slots: Indices,
    gains: Real,
    fft: tuple[Indices, Real],
    delay_slots: Indices,
    radial: tuple[Indices, Real],
    scratch: Real,
    rows: Complex,
) -> None:
    """Fill `rows` (radius, order) from `orders`, a block of orders and their negatives at a time.

    Parameters
    ----------
    order_slots
        (sign, order): where each lies in a block of frequencies.
    gains
        (block of orders, frequency, `SLOT`).
    scratch
        (sign, delay, `SLOT`), with one order in each lane.
    """
    (spans, taps), n_frequencies = radial, gains.shape[1]
    width, mirrored, tap = rows.shape[1], np.empty(LANES, np.complex64), 0
    for block in range(gains.shape[0]):
        first = block * LANES
        for sign in range(2):
            data, wanted = scratch[sign], order_slots[sign, first:]
            for part in range(orders.shape[0]):
                for half in range(0, SLOT, LANES):
                    at = part * orders.shape[1] * SLOT + half
                    transpose(orders, wanted, at, data, part * LANES * SLOT + half, SLOT, None)
            for row in range(n_frequencies):
                gain = lanes.load(gains, (block * n_frequencies + row) * SLOT)
                lanes.store(data, row * SLOT, lanes.load(data, row * SLOT) * gain)
            data[n_frequencies:] = 0
            transform(data, fft[0], fft[1])
        other = scratch.shape[1] * SLOT
        for radius in range(rows.shape[0]):
            up = down = lanes.zero()
            start = spans[block, radius, 0]
            for delay in range(start, start + spans[block, radius, 1]):
                weight, at = lanes.load(taps, tap), delay_slots[np.uintp(delay)]
                up = up + lanes.load(scratch, at) * weight
                down = down + lanes.load(scratch, other + at) * weight
                tap += SLOT
            lanes.store(rows, radius * width + first, lanes.interleave(up))
            lanes.store(mirrored, 0, lanes.interleave(down))
            for lane in range(LANES):  # Order 0's mirror lands in the padding.
                rows[radius, np.uintp(width - ROW_PADDING - first - lane)] = mirrored[lane]


@kernel
def scan_convert(
    polar: Complex,
    pixels: tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.uint16], Complex],
    taps: Real,
    image: Complex,
) -> None:
    """Add the `polar` image (radius, angle) to `image`."""
    (places, cells, fractions, factors), flat = pixels, image.ravel()
    for index in range(places.size):
        down, across = fractions[index, 0], fractions[index, 1]
        value = blend_sixteen(polar, cells[index], polar.shape[1], taps, down, across)
        flat[places[index]] += value * factors[index]

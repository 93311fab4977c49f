"""Second step: moving a transmit's spectrum into k-space."""

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Complex, Indices, Real
from axicon._methods.simd import lanes
from axicon._methods.simd.jit import LANES, kernel
from axicon._methods.simd.lanes import SLOT
from axicon._methods.simd.moves import add_four_taps, prefetch

TILE = 8
"""Columns of k-space that are filled together, so that no update waits for the one before."""

FRACTION_BITS = 10
"""A place in k-space is stored as (cell << FRACTION_BITS) + its fraction of a cell."""

LATERAL_TAPS = 6


@kernel
def spread(
    spectrum: Real,
    points: tuple[Indices, NDArray[np.int32], NDArray[np.uint32]],
    columns: tuple[Indices, Real],
    taps: Real,
    strip: Complex,
    k_space: Complex,
) -> None:
    """Weight one transmit's `spectrum`, and add it to `k_space`, which is (k'x, k'z).

    Parameters
    ----------
    spectrum
        (block of frequencies, slot, `SLOT`), with one frequency in each lane.
    points
        Each tile's first and stop block; then each point's weight and place, in the order
        (tile, block, column, lane).
    columns
        (column, tap): the slots that make each column, and their weights. There is one tap,
        of weight 1, or `LATERAL_TAPS`.
    taps
        (fraction, 4): the kernel that spreads a point along k'z.
    strip
        Scratch, (`TILE`, `LANES`).
    """
    (blocks, weights, places), (slots, blends) = points, columns
    n_columns, height = k_space.shape
    point = 0
    for tile in range(blocks.shape[0]):
        target = TILE * tile % n_columns * height
        for block in range(blocks[tile, 0], blocks[tile, 1]):
            source = block * spectrum.shape[1] * SLOT
            for offset in range(TILE):
                column, at = np.uintp(TILE * tile + offset), offset * LANES
                value = lanes.load(spectrum, source + slots[column, 0])
                if blends.shape[1] > 1:
                    value = value * blends[column, 0]
                    for tap in range(1, LATERAL_TAPS):
                        term = lanes.load(spectrum, source + slots[column, tap])
                        value = value + term * blends[column, tap]
                value = value * lanes.load_packed(weights, point + at)
                lanes.store(strip, at, lanes.interleave(value))
                # The next block, this table's next lines and the next tile are all far away.
                ahead = (block + 1) * spectrum.shape[1] * SLOT + slots[column, slots.shape[1] - 1]
                prefetch(spectrum, ahead)
                prefetch(spectrum, ahead + LANES)
                prefetch(weights, point + at + 4 * TILE * LANES)
                prefetch(places, point + at + 4 * TILE * LANES)
                place = np.intp(places[np.uintp(point + at)])
                beside = target + TILE * height + (place >> FRACTION_BITS)
                for line in range(0, 3 * LANES // 2, 8):
                    prefetch(k_space, beside + line)
            for lane in range(LANES // 2):
                for other in range(2 * TILE):
                    at = lane + other * (LANES // 2)
                    place = np.intp(places[np.uintp(point + at)])
                    cell, fraction = place >> FRACTION_BITS, place & (2**FRACTION_BITS - 1)
                    add_four_taps(k_space, target + cell, strip, at, taps, 4 * fraction)
            point += TILE * LANES

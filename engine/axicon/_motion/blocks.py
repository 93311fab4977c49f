"""The blocks that a scanner took its frames in, and where frames were lost from them."""

import itertools

import numpy as np
from numpy.typing import NDArray

from axicon._motion.timing import Times

# In frame intervals. A gap between these is a pause if it recurs, and else frames were lost in it.
_SHORTEST_PAUSE, _LONGEST_LOSS = 1.5, 8.5
_N_CANDIDATES = 12  # Two of the first so many gaps are taken for pauses, one or two blocks apart.

Slots = NDArray[np.intp]


def is_even(times: Times) -> bool:
    """Say whether frames have no pause among them, and none is missing."""
    gaps = np.diff(times)
    return bool(gaps.size < 2 or gaps.max() <= _SHORTEST_PAUSE * gaps.min())


def find_blocks(times: Times) -> list[Slots]:
    """Return the slot of each frame within its block, block by block."""
    gaps = np.diff(times)
    # Each gap is judged by the slower of its two sides, since blocks may differ in their rate.
    near = np.pad(gaps, 2, constant_values=np.inf)
    sides = np.minimum(near[:-4], near[1:-3]), np.minimum(near[3:-1], near[4:])
    lengths = gaps / np.maximum(*(np.where(np.isfinite(side), side, 0) for side in sides))
    pauses = lengths > _LONGEST_LOSS
    if lengths.max() < 2 * _LONGEST_LOSS:  # A loss beside a short pause makes it a long one.
        pauses[_recurring(times, lengths)] = True
    slots = np.append(0, np.where(lengths > _SHORTEST_PAUSE, np.rint(lengths), 1).cumsum())
    blocks = np.split(slots.astype(np.intp), np.flatnonzero(pauses) + 1)
    return [block - block[0] for block in blocks]


def _recurring(times: Times, lengths: Times) -> list[int]:
    """Return the gaps that come at an even pace, with none left out, from start to end."""
    gaps, interval = np.flatnonzero(lengths > _SHORTEST_PAUSE), float(np.median(np.diff(times)))
    starts = [times[0], *times[gaps[:_N_CANDIDATES] + 1]]
    best, most = list[int](), 0
    for apart, (first, second) in itertools.product((1, 2), itertools.combinations(starts, 2)):
        period = (second - first) / apart
        if (times[-1] - times[0]) / period + 1 < most:
            continue
        earlier, later = (_paced(times, lengths, second, way * period, interval) for way in (-1, 1))
        if earlier is None or later is None:
            continue
        found = sorted({*earlier, *later})
        # Any two losses are evenly paced. So few gaps are pauses only if the blocks are whole, or
        # if no whole number of frames would fill them.
        ends, shortest = times[[0, found[0] + 1, found[-1] + 1, -1]], lengths[found].min()
        spans = np.array([ends[1] - ends[0], ends[3] - ends[2] + shortest * interval])
        whole = np.abs(spans - period) < interval / 2
        odd = np.abs(lengths[found] - np.rint(lengths[found])).min() > 0.2
        # Few blocks lose their first frame, so the true pace is the one that most starts keep.
        score = int((np.abs(np.diff(times[np.add(found, 1)]) - period) < interval / 2).sum()) + 1
        alike = np.median(lengths[found]) - shortest < 2.5
        if (
            (score, len(found)) > (most, len(best))
            and alike
            and (odd or len(found) + whole.sum() > 2)
        ):
            best, most = found, score
    return best


def _paced(
    times: Times, lengths: Times, start: float, period: float, interval: float
) -> list[int] | None:
    """Return the gap before each block from the one at `start` on, or None if one has no gap."""
    found, slack = [], interval / 2
    while times[0] + slack < start < times[-1] + slack:
        after = int(np.searchsorted(times, start - slack))
        if lengths[after - 1] <= _SHORTEST_PAUSE or start - times[after - 1] < interval + slack:
            return None
        found.append(after - 1)
        # A block's first frame sets the clock, unless it was lost.
        start = (times[after] if times[after] < start + slack else start) + period
    return found

"""Which frames make each map.

A scanner takes frames in blocks with pauses between, and may lose some. So ensembles are laid over
the slots in which frames were due, and not over the frames that arrived: one that is lost then
shortens its own ensemble and moves no other.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from axicon._errors import InputError
from axicon._motion.options import SHIFT_MODES, Motion
from axicon._motion.timing import Times

# In frame intervals. A gap between these is a pause if it recurs, and else frames were lost in it.
_SHORTEST_PAUSE, _LONGEST_LOSS = 1.5, 8.5

Slots = NDArray[np.intp]


def ensembles(motion: Motion, n_frames: int, times: Times | None) -> Sequence[range]:
    """Return the frames of each map. `motion` has its defaults, and `times` are the frames' own."""
    size, step = motion.ensemble or 1, motion.step or 1
    blocks = [] if times is None or size == 1 else find_blocks(times)
    found = _over_blocks(motion, blocks) if len(blocks) > 1 else []
    if found:
        return found
    if n_frames < size:
        raise InputError(
            f"An ensemble of {size} frames is more than the {n_frames} that there "
            + ("is. Motion needs at least 2." if n_frames == 1 else "are. Use a smaller ensemble.")
        )
    return [range(first, first + size) for first in range(0, n_frames - size + 1, step)]


def middle_frames(groups: Sequence[range]) -> list[int]:
    """Return the frame that stands for each ensemble: its image is shown, and its time given."""
    return [group[len(group) // 2] for group in groups]


def skipped_intervals(motion: Motion, groups: Sequence[range]) -> Iterator[str]:
    """Warn if maps of shifts do not cover each interval once, since people add those up."""
    if motion.mode not in SHIFT_MODES:
        return
    if any(after.start != before.stop - 1 for before, after in pairwise(groups)):
        yield (
            "Shifts do not add up: the maps leave out intervals between frames, or count them "
            "twice, so the sum of ux or uz is not the whole motion. Each map is right by itself. "
            "To add them, use frames with no pause, and a step of one less than the ensemble."
        )


def find_blocks(times: Times) -> list[Slots]:
    """Return the slot of each frame within its block, block by block."""
    gaps = np.diff(times)
    if gaps.size < 2 or gaps.max() <= _SHORTEST_PAUSE * gaps.min():
        return [np.arange(times.size)]
    # Each gap is judged by the slower of its two sides, since blocks may differ in their rate.
    near = np.pad(gaps, 2, constant_values=np.inf)
    sides = np.minimum(near[:-4], near[1:-3]), np.minimum(near[3:-1], near[4:])
    lengths = gaps / np.maximum(*(np.where(np.isfinite(side), side, 0) for side in sides))
    pauses = lengths > _LONGEST_LOSS
    doubtful = np.flatnonzero((lengths > _SHORTEST_PAUSE) & ~pauses)
    if doubtful.size > 1 and not pauses.any():
        pauses[_recurring(doubtful, times)] = True
    return [_slots(block) for block in np.split(times, np.flatnonzero(pauses) + 1)]


def _recurring(gaps: Slots, times: Times) -> Slots:
    """Return those of these gaps that end at an even pace, if most of them do."""
    ends, interval = times[gaps + 1], np.diff(times).min()
    period = np.sort(np.diff(ends))[(ends.size - 1) // 2]
    after = ends[np.searchsorted(ends, ends + period - interval / 2).clip(max=ends.size - 1)]
    followed = np.abs(after - ends - period) < interval / 2
    paced = followed | np.isin(ends, after[followed])
    expected = (times[-1] - times[0]) / period - 1
    return gaps[paced] if paced.sum() > max(gaps.size, expected) / 2 + 0.5 else gaps[:0]


def _slots(times: Times) -> Slots:
    gaps = np.diff(times)
    usual = np.sort(gaps)[(gaps.size - 1) // 2] if gaps.size else 1.0
    counts = np.where(gaps > _SHORTEST_PAUSE * usual, np.rint(gaps / usual), 1)
    return np.append(0, np.cumsum(counts)).astype(np.intp)


def _over_blocks(motion: Motion, blocks: list[Slots]) -> list[range]:
    size, step = motion.ensemble or 1, motion.step or 1
    spans = np.array([block[-1] + 1 for block in blocks])
    usual = int(np.quantile(spans, 0.75, method="higher"))
    lengths = np.maximum(spans, usual)
    origins = np.append(0, np.cumsum(lengths))
    slots = np.concatenate([block + origin for block, origin in zip(blocks, origins, strict=False)])
    slots[: blocks[0].size] += lengths[0] - spans[0]  # A recording may begin within a block.
    if size > usual:  # Such an ensemble is meant to pool several blocks.
        starts = np.arange(0, origins[-1] - size + 1, step)
    else:
        every = max(round(step / usual), 1)
        taken = zip(origins[:-1:every], lengths[::every], strict=True)
        starts = np.concatenate([origin + np.arange(0, n - size + 1, step) for origin, n in taken])
    fewest = max(size // 2 + 1, motion._fewest_frames)
    ends = np.searchsorted(slots, [starts, starts + size]).T.tolist()
    return [range(first, stop) for first, stop in ends if stop - first >= fewest]

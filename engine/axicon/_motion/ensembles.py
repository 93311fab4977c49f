"""Which frames make each map.

A scanner takes frames in blocks with pauses between, and may lose some. So ensembles are laid over
the slots in which frames were due, and not over the frames that arrived: one that is lost then
shortens its own ensemble and moves no other.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from axicon._errors import InputError
from axicon._motion.blocks import Slots, find_blocks, is_even
from axicon._motion.options import SHIFT_MODES, Motion
from axicon._motion.timing import Cadence, Times


def ensembles(motion: Motion, n_frames: int, times: Times | None) -> Sequence[range]:
    """Return the frames of each map. `motion` has its defaults, and `times` are the frames' own."""
    size, step = motion.ensemble or 1, motion.step or 1
    if times is not None and size > 1 and not is_even(times):
        found = _over_blocks(motion, find_blocks(times))
        # Losses may leave a few too broken up to filter. If all are, the filter says why.
        if found := [group for group in found if _can_filter(motion, times[group])] or found:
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


def skipped_intervals(
    motion: Motion, groups: Sequence[range], times: Times | None
) -> Iterator[str]:
    """Warn if maps of shifts do not cover each interval once, since people add those up."""
    if motion.mode not in SHIFT_MODES:
        return
    apart = any(after.start != before.stop - 1 for before, after in pairwise(groups))
    if apart or not (times is None or is_even(times)):
        yield (
            "Shifts do not add up: the maps leave out intervals between frames, or count them "
            "twice, so the sum of ux or uz is not the whole motion. Each map is right by itself. "
            "To add them, use frames with no gap, and a step of one less than the ensemble."
        )


def _can_filter(motion: Motion, times: Times) -> bool:
    """A polynomial is fitted to each stretch of frames with no gap, and needs one long enough."""
    if (
        motion.clutter is None
        or motion.clutter.kind != "polynomial"
        or len(times) == motion.ensemble
    ):
        return True
    return max(map(len, Cadence.of(times).runs)) >= (motion.clutter.order or 0) + 3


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

"""Who goes next, and with which frames."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

# Dask cannot stop a running task, so each is short. That also bounds what a crash wastes.
_TASK_SECONDS = 1.0
# More jobs in turn than a worker keeps plans for would have it plan again for every task.
_JOBS_IN_TURN = 2


def merged(ranges: Iterable[Sequence[int]]) -> list[list[int]]:
    """Return (start, stop) pairs in order, joined wherever they touch."""
    joined: list[list[int]] = []
    for start, stop in sorted(map(tuple, ranges)):
        if joined and start <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], stop)
        else:
            joined.append([start, stop])
    return joined


@dataclass(eq=False)
class Work:
    """One attempt at a job. Its ranges start at multiples of `chunk`, so no two share a file.

    If it `concludes`, a last step follows all of the result's `n_frames`, and counts as one more.
    """

    result_id: str
    user: str
    n_frames: int
    done: list[list[int]]
    concludes: bool = False
    chunk: int | None = None
    running: set[range] = field(default_factory=set)
    seconds_per_frame: float | None = None
    losses: Counter[int] = field(default_factory=Counter)

    def gaps(self) -> list[range]:
        """Return the frames that are neither done nor running."""
        if self.concludes and self.done == [[0, self.n_frames]] and not self.running:
            return [range(self.n_frames, self.n_frames + 1)]
        taken = merged([*self.done, *((part.start, part.stop) for part in self.running)])
        edges = [0, *itertools.chain.from_iterable(taken), self.n_frames]
        return [range(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]

    def take(self, n_workers: int) -> range:
        """Start about a second of frames, or fewer near the end so that workers end together."""
        assert self.chunk is not None
        gaps, count = self.gaps(), 1.0
        if self.seconds_per_frame:
            count = min(_TASK_SECONDS / self.seconds_per_frame, sum(map(len, gaps)) / n_workers)
        self.running.add(part := gaps[0][: math.ceil(count / self.chunk) * self.chunk])
        return part


class FairShare:
    """Users take turns, however many jobs each has. A user's oldest jobs take turns too."""

    def __init__(self) -> None:
        self._turns = itertools.count(1)
        self._served: dict[str, int] = {}

    def choose(self, works: Iterable[Work]) -> Work | None:
        """Return the job to start frames of. `works` come oldest first."""
        ready: dict[str, list[Work]] = defaultdict(list)
        for work in works:
            if len(ready[work.user]) < _JOBS_IN_TURN and work.gaps():
                ready[work.user].append(work)
        if not (users := [user for user in ready if ready[user]]):
            return None
        in_turn = {*users, *(work.result_id for user in users for work in ready[user])}
        served = self._served = {name: self._served.get(name, 0) for name in in_turn}
        user = min(users, key=served.__getitem__)
        work = min(ready[user], key=lambda work: served[work.result_id])
        served[user] = served[work.result_id] = next(self._turns)
        return work

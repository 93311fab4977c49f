"""Who goes next, and with which frames."""

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from axicon_server.jobs.loss import Losses

# Short tasks bring the next person's turn soon, and bound what a crash wastes.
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
    created: float = 0.0
    losses: Losses = field(default_factory=Losses)
    last_ran: float = field(default_factory=time.monotonic)
    ended: bool = False

    @property
    def is_ready(self) -> bool:
        """The first range runs alone, so a job that is too big for its workers meets only one."""
        on_trial = self.seconds_per_frame is None and self.running
        return not (self.ended or on_trial) and bool(self.gaps())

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

    def finish(self, part: range) -> None:
        """Note that a range has stopped running, whether or not it is done."""
        self.running.remove(part)
        self.last_ran = time.monotonic()


class FairShare:
    """Users get equal time, however many jobs each has. A user's oldest jobs take turns."""

    def __init__(self) -> None:
        self._turns = itertools.count(1)
        self._used: dict[str, float] = {}
        self._user_served: dict[str, int] = {}
        self._work_served: dict[Work, int] = {}

    def admit(self, works: Iterable[Work]) -> None:
        """Start each newcomer level with whoever is due next. Nobody saves up time, or owes any."""
        users = {work.user for work in works}
        level = min((used for user, used in self._used.items() if user in users), default=0.0)
        self._used = {user: self._used.get(user, level) for user in users}

    def choose(self, works: Sequence[Work]) -> Work | None:
        """Return the job to start frames of. `works` come oldest first."""
        self.admit(works)
        ready: dict[str, list[Work]] = defaultdict(list)
        for work in works:
            if len(ready[work.user]) < _JOBS_IN_TURN and work.is_ready:
                ready[work.user].append(work)
        if not (users := [user for user in ready if ready[user]]):
            return None
        user = min(users, key=lambda user: (self._used[user], self._user_served.get(user, 0)))
        served = self._work_served = {w: n for w, n in self._work_served.items() if not w.ended}
        work = min(ready[user], key=lambda work: served.get(work, 0))
        self._user_served[user] = served[work] = next(self._turns)
        self._used[user] += _TASK_SECONDS
        return work

    def charge(self, user: str, seconds: float) -> None:
        """Count what a task took beyond its turn. One frame may take minutes."""
        if user in self._used:
            self._used[user] += max(seconds - _TASK_SECONDS, 0)

"""One recording's frames, on their way from memory to the spool."""

import itertools
from collections import deque

from axicon_client import _messages
from axicon_client._parcels import Batch, Ending
from axicon_station._acquirer import Shot
from axicon_station._recording.spool import Spooled

_BATCH_SIZE = 16_000_000
# A coarse clock gives two frames one time, and times must rise.
_TICK = 1e-9


class Take:
    """Counts what the scanner fired and what was kept. Its recorder holds the lock for it."""

    def __init__(self, spooled: Spooled) -> None:
        self.spooled = spooled
        self.order = spooled.manifest.order
        self.waiting: deque[Shot] = deque()
        self.waiting_size = 0
        self.n_spooled = 0
        self.ending: Ending | None = None
        self._first: tuple[int, float] | None = None
        self._n_fired = 0
        self._last_time = -_TICK

    @property
    def n_kept(self) -> int:
        return self.n_spooled + len(self.waiting)

    def see(self, shot: Shot, *, keep: bool) -> None:
        """Count a frame, and queue it or lose it. One that is read twice is kept once."""
        if not self._first and not shot.leads:
            return
        self._first = self._first or (shot.number, shot.time)
        n_fired = shot.number - self._first[0] + 1
        if n_fired > self._n_fired:
            self._n_fired = n_fired
            if keep:
                self.waiting.append(shot)
                self.waiting_size += shot.samples.nbytes
        if self.n_kept == self.order.n_frames:
            self.end(Ending(state="complete"))

    def end(self, ending: Ending) -> None:
        """Take no more frames. Those that wait are still spooled."""
        self.ending = self.ending or ending.model_copy(update={"n_fired": self._n_fired})

    def abandon(self, message: str) -> None:
        """End, and lose the frames that wait."""
        self.waiting.clear()
        self.waiting_size, self.ending = 0, None
        self.end(Ending(state="interrupted", message=message))

    def next_batch(self) -> tuple[Batch, list[Shot]]:
        """Return the oldest frames that wait. They go on waiting until `spooled_batch`."""
        assert self._first is not None
        count = max(_BATCH_SIZE // self.waiting[0].samples.nbytes, 1)
        shots, times = list(itertools.islice(self.waiting, count)), []
        for shot in shots:
            self._last_time = max(shot.time - self._first[1], self._last_time + _TICK)
            times.append(self._last_time)
        return Batch(numbers=tuple(shot.number for shot in shots), times=tuple(times)), shots

    def spooled_batch(self, count: int) -> None:
        """Let go of frames that are now on disk."""
        self.waiting_size -= sum(self.waiting.popleft().samples.nbytes for _ in range(count))
        self.n_spooled += count

    def describe(self) -> _messages.Take:
        return _messages.Take(
            recording_id=self.order.recording_id,
            study_id=self.order.study_id,
            active=self.ending is None,
            n_frames=self.n_spooled,
            lost_frames=self._n_fired - self.n_kept,
            wanted=self.order.n_frames,
            message=self.ending.message if self.ending else "",
        )

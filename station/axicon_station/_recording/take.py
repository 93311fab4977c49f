"""One recording's frames, on their way from memory to the spool."""

import itertools
import math
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from axicon_client import _messages
from axicon_client._parcels import Batch, Ending
from axicon_station._program import Program
from axicon_station._recording.spool import Spooled
from axicon_station._shot import Shot

BATCH_SIZE = 16_000_000
# A coarse clock gives two frames one time, and times must rise.
_TICK = 1e-9


class _Frame(NamedTuple):
    samples: NDArray[Any]
    number: int
    time: float
    ecg: NDArray[np.float64]


class Track:
    """One part of a chain, which is a recording of its own. It counts what was fired and kept."""

    def __init__(self, spooled: Spooled, wanted: int | None) -> None:
        self.spooled, self.wanted = spooled, wanted
        self.waiting: deque[_Frame] = deque()
        self.waiting_size = 0
        self.n_spooled = self.n_fired = 0
        self._last_time, self._last_point = -_TICK, -math.inf
        self._origin: float | None = None

    @property
    def n_kept(self) -> int:
        return self.n_spooled + len(self.waiting)

    def see(self, shot: Shot, part: int, first: Shot, *, keep: bool) -> None:
        """Count a pass's frames, and queue them or lose them. Its clock starts at `first`."""
        frames = shot.part(part)
        count = len(frames.samples)
        for place, (samples, time) in enumerate(zip(frames.samples, frames.times, strict=True)):
            n_fired = (shot.number - first.number) * count + place + 1
            if n_fired <= self.n_fired or self.n_kept == self.wanted:
                continue
            self.n_fired = n_fired
            if keep:
                self._last_time = max(time - first.time, self._last_time + _TICK)
                ecg = self._new_points(shot) - (first.time, 0)
                self.waiting.append(
                    _Frame(samples, shot.number * count + place, self._last_time, ecg)
                )
                self.waiting_size += samples.nbytes

    def next_batch(self) -> tuple[Batch, list[NDArray[Any]]]:
        """Return the oldest frames that wait. They go on waiting until `spooled_batch`."""
        count = max(BATCH_SIZE // self.waiting[0].samples.nbytes, 1)
        samples, numbers, times, ecg = zip(*itertools.islice(self.waiting, count), strict=True)
        self._origin = times[0] if self._origin is None else self._origin
        points = np.concatenate(ecg).tolist()
        batch = Batch(numbers=numbers, times=times, origin=self._origin, ecg=points)
        return batch, list(samples)

    def spooled_batch(self, count: int) -> None:
        """Let go of frames that are now on disk."""
        self.waiting_size -= sum(self.waiting.popleft().samples.nbytes for _ in range(count))
        self.n_spooled += count

    def _new_points(self, shot: Shot) -> NDArray[np.float64]:
        if shot.ecg is None or not len(shot.ecg):
            return np.empty((0, 2))
        points, self._last_point = shot.ecg[shot.ecg[:, 0] > self._last_point], shot.ecg[-1, 0]
        return np.asarray(points)


class Take:
    """A track for each part of a program. They start, lose passes and end together."""

    def __init__(self, program: Program, spooled: Sequence[Spooled]) -> None:
        self.manifests = tuple(one.manifest for one in spooled)
        self.order = order = self.manifests[0].order
        n_passes = order.n_frames and math.ceil(order.n_frames / program.layout[0][1])
        wanted = [order.n_frames] + [n_passes and n_passes * n for _, n in program.layout[1:]]
        self.tracks = [Track(*pair) for pair in zip(spooled, wanted, strict=True)]
        self.ending: Ending | None = None
        self._program = program
        self._first: Shot | None = None
        self._latest = -math.inf
        self._begun = not order.burst

    @property
    def active(self) -> bool:
        return self.ending is None

    @property
    def waiting_size(self) -> int:
        return sum(track.waiting_size for track in self.tracks)

    def begin(self) -> None:
        """The passes that follow are the burst's."""
        self._begun = True

    def see(self, shot: Shot, *, keep: bool) -> None:
        """Count a pass, and queue it or lose it. One that is read twice is kept once."""
        if not self._begun or not self.active:
            return None
        if shot.program is not self._program:
            return self.fail("The scanner's set-up changed while recording.")
        if shot.time < self._latest:
            return self.fail("The scanner's clock went back while recording.")
        self._first, self._latest = self._first or shot, shot.time
        for part, track in enumerate(self.tracks):
            track.see(shot, part, self._first, keep=keep)
        if self.tracks[0].n_kept == self.order.n_frames:
            self.end(Ending(state="complete"))
        return None

    def end(self, ending: Ending) -> None:
        """Take no more frames. Those that wait are still spooled."""
        self.ending = self.ending or ending

    def fail(self, message: str) -> None:
        """End as interrupted, unless it has ended."""
        self.end(Ending(state="interrupted", message=message))

    def abandon(self, message: str) -> None:
        """End, and lose the frames that wait."""
        for track in self.tracks:
            track.waiting.clear()
            track.waiting_size = 0
        self.ending = Ending(state="interrupted", message=message)

    def describe(self) -> _messages.Take:
        track = self.tracks[0]
        return _messages.Take(
            recording_id=self.order.recording_id,
            study_id=self.order.study_id,
            active=self.active,
            n_frames=track.n_spooled,
            lost_frames=track.n_fired - track.n_kept,
            wanted=self.order.n_frames,
            message=self.ending.message if self.ending else "",
            later_parts=tuple(manifest.order.recording_id for manifest in self.manifests[1:]),
        )

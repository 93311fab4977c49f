"""The ring buffer, and the thread that writes recordings to the spool."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Self

from axicon import AxiconError, InputError, Recipe, TooLargeError
from axicon._files import in_bytes
from axicon._store.setup import setup_to_json
from axicon_client import _messages
from axicon_client._parcels import MAX_PARCEL_SIZE, Ending
from axicon_client._sequence import Sweep
from axicon_client._station_messages import Manifest, Order
from axicon_station._driver import Driver
from axicon_station._program import Program
from axicon_station._recording.spool import Spool
from axicon_station._recording.take import BATCH_SIZE, Take
from axicon_station._shot import Shot

_LONGEST_RING = 600.0
_FLUSH_EVERY = 0.2
_CHECK_EVERY = 1.0


class Recorder:
    """Keeps frames without ever making the scanner wait.

    The ring and the frames that wait for the disk share `buffer` bytes. The ring gives way first,
    and a frame that then finds no room is lost, and counted. `on_change` is called now and then.
    """

    def __init__(
        self,
        scanner_id: str,
        driver: Driver,
        spool: Spool,
        buffer: int,
        on_change: Callable[[], None],
    ) -> None:
        self._scanner_id, self._driver, self._spool = scanner_id, driver, spool
        self._buffer, self._on_change = buffer, on_change
        self._lock = threading.Condition()
        self._ring: deque[Shot] = deque()
        self._unwritten: list[Take] = []
        self._latest: Take | None = None
        self._spool_fault = ""
        self._closing, self._backed_up = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._write, name="spooler", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.interrupt("The station was stopped while recording.")
        self._closing.set()
        self._backed_up.set()
        self._thread.join()

    @property
    def active(self) -> bool:
        """Whether a recording is taking frames."""
        return self._latest is not None and self._latest.active

    def keep(self, shot: Shot) -> None:
        """Take the scanner's next pass."""
        with self._lock:
            ring, size, waiting = self._ring, shot.samples.nbytes, self._waiting_size
            if ring and ring[-1].program is not shot.program:
                ring.clear()
            if self._latest:
                self._latest.see(shot, keep=self._fits(size))
            ring.append(shot)
            while len(ring) > 1 and (
                len(ring) * size + waiting > self._buffer
                or shot.arrival - ring[0].arrival > _LONGEST_RING
            ):
                ring.popleft()
            if self._waiting_size >= BATCH_SIZE:
                self._backed_up.set()

    def has_room(self, size: int, patience: float) -> bool:
        """Wait until a pass of so many bytes would not be lost. Return whether that came."""
        with self._lock:
            return self._lock.wait_for(lambda: self._fits(size), patience)

    def start(self, orders: Sequence[Order], program: Program, recipes: Sequence[Recipe]) -> Take:
        """Begin a recording of each part. They survive a crash once this has returned."""
        seconds = orders[0].last_seconds or 0.0
        with self._lock:
            if self.active:
                raise InputError("A recording is running. Stop it first.")
            ring = [shot for shot in self._ring if shot.program is program]
        past = [shot for shot in ring if ring[-1].arrival - shot.arrival <= seconds]
        if seconds and not past:
            raise InputError("The scanner has given no frames.")
        sizes = [program.size // program.shape[0] * count for count, _ in program.layout]
        if max(sizes) > 0.9 * MAX_PARCEL_SIZE:
            raise TooLargeError(f"A frame of {in_bytes(max(sizes))} is too large to record.")
        manifests = [
            self._manifest(order, program, part, recipes[part], past[0].time if past else 0.0)
            for part, order in enumerate(orders)
        ]
        take = Take(program, [self._spool.begin(one, sum(sizes)) for one in manifests])
        if seconds:
            for shot in past:
                take.see(shot, keep=True)
            reach = ring[-1].arrival - ring[0].arrival
            short = f"The buffer held only the last {reach:.3g} s of the {seconds:g} s asked for."
            take.end(Ending(state="complete", message=short if reach < seconds else ""))
        with self._lock:
            self._unwritten.append(take)
            self._latest = take
        return take

    def stop(self) -> None:
        """End the recording, if one is running."""
        self._end(Ending(state="complete"))

    def interrupt(self, message: str) -> None:
        """Cut the recording short, if one is running."""
        self._end(Ending(state="interrupted", message=message))

    def tell(self, listener: Callable[[_messages.Recorder], None], *, fault: str) -> None:
        """Pass on the present state. Two threads that do so cannot overtake each other."""
        backlog = self._spool.backlog
        with self._lock:
            reach = self._ring[-1].arrival - self._ring[0].arrival if self._ring else 0.0
            listener(
                _messages.Recorder(
                    buffered=round(reach, 2),
                    take=self._latest.describe() if self._latest else None,
                    backlog=backlog + self._waiting_size,
                    fault=fault,
                    spool_fault=self._spool_fault,
                )
            )

    @property
    def _waiting_size(self) -> int:
        return sum(take.waiting_size for take in self._unwritten)

    def _fits(self, size: int) -> bool:
        return not (waiting := self._waiting_size) or waiting + size <= self._buffer

    def _manifest(
        self, order: Order, program: Program, part: int, recipe: Recipe, origin: float
    ) -> Manifest:
        if stimulus := recipe.stimulus:  # A recording's clock starts at its first frame.
            stimulus = stimulus.model_copy(update={"start": stimulus.start - origin})
            recipe = recipe.model_copy(update={"stimulus": stimulus})
        n_parts = len(program.layout)
        return Manifest(
            order=order,
            scanner_id=self._scanner_id,
            scanner_name=self._driver.name + f", part {part + 1} of {n_parts}" * (n_parts > 1),
            setup=setup_to_json(program._sections[part].setup),
            n_samples=program.n_samples,
            dtype=program.dtype,
            recipe=recipe.model_dump(),
            assumptions=(*self._driver.assumptions, *_describe_pulse(program.sweep)),
            ecg=program.has_ecg,
        )

    def _end(self, ending: Ending) -> None:
        with self._lock:
            if self._latest:
                self._latest.end(ending)

    def _write(self) -> None:
        checked = -_CHECK_EVERY
        while not self._closing.is_set() or self._unwritten:
            if time.monotonic() - checked >= _CHECK_EVERY:
                self._spool_fault, checked = self._spool.fault(), time.monotonic()
            self._backed_up.wait(_FLUSH_EVERY)
            self._backed_up.clear()
            while self._unwritten and self._advance(self._unwritten[0]):
                self._on_change()
            self._on_change()

    def _advance(self, take: Take) -> bool:
        """Write a take's next batch or its ending. Return whether more is ready at once."""
        with self._lock:
            ending, track = take.ending, max(take.tracks, key=lambda track: track.waiting_size)
            batch, frames = track.next_batch() if track.waiting else (None, [])
            backed_up = take.waiting_size > sum(frame.nbytes for frame in frames)
        try:
            if batch:
                track.spooled.add(batch, frames)
                with self._lock:
                    track.spooled_batch(len(frames))
                    self._lock.notify_all()
            elif ending:
                for track in take.tracks:
                    track.spooled.end(ending.model_copy(update={"n_fired": track.n_fired}))
                with self._lock:
                    self._unwritten.remove(take)
        except (AxiconError, OSError) as error:
            with self._lock:
                take.abandon(f"The station could not spool its frames. {error}")
        self._spool.changed.set()
        return backed_up or ending is not None


def _describe_pulse(sweep: Sweep) -> list[str]:
    """A set-up has no place for these, and a paper needs them."""
    gains = ", ".join(f"{gain:g}" for gain in sweep.time_gain)
    facts = [
        sweep.voltage and f"{sweep.voltage:g} V",
        sweep.cycles and f"{sweep.cycles:g} cycle{'s' * (sweep.cycles != 1)}",
        gains and f"a time-gain of {gains} dB over the record",
        sweep.trigger != "free"
        and f"each pass {sweep.trigger_delay * 1e3:g} ms after the {sweep.trigger} trigger",
    ]
    known = "; ".join(fact for fact in facts if isinstance(fact, str) and fact)
    return [f"Fired with {known}."] if known else []

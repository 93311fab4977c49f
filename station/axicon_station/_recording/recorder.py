"""The ring buffer, and the thread that writes recordings to the spool."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Self

from axicon import AxiconError, InputError, Recipe, Setup, TooLargeError
from axicon._files import in_bytes
from axicon._store.setup import setup_to_json
from axicon_client import _messages
from axicon_client._parcels import MAX_PARCEL_SIZE, Ending
from axicon_client._station_messages import Manifest, Order
from axicon_station._acquirer import Shot
from axicon_station._driver import Driver
from axicon_station._recording.spool import Spool
from axicon_station._recording.take import Take

_LONGEST_RING = 600.0
_FLUSH_EVERY = 0.2
_FRAME_PATIENCE = 5.0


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
        self._scan: tuple[Setup, Recipe] | None = None
        self._unwritten: list[Take] = []
        self._latest: Take | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._write, name="spooler", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.interrupt("The station was stopped while recording.")
        self._closing.set()
        self._thread.join()

    @property
    def active(self) -> bool:
        """Whether a recording is taking frames."""
        return self._latest is not None and self._latest.ending is None

    def follow(self, setup: Setup, recipe: Recipe) -> None:
        """Learn what the live view shows."""
        self._scan = setup, recipe

    def keep(self, shot: Shot) -> None:
        """Take the scanner's next frame."""
        with self._lock:
            ring, size = self._ring, shot.samples.nbytes
            if ring and _form(ring[-1]) != _form(shot):
                ring.clear()
                self.interrupt("The scanner's set-up changed while recording.")
            waiting = sum(take.waiting_size for take in self._unwritten)
            if self._latest and self.active:
                self._latest.see(shot, keep=not waiting or waiting + size <= self._buffer)
            ring.append(shot)
            while len(ring) > 1 and (
                len(ring) * size + waiting > self._buffer
                or shot.arrival - ring[0].arrival > _LONGEST_RING
            ):
                ring.popleft()
            self._lock.notify_all()

    def start(self, order: Order) -> Manifest:
        """Begin a recording. It survives a crash from the moment that this returns."""
        with self._lock:
            if self.active:
                raise InputError("A recording is running. Stop it first.")
            if not self._lock.wait_for(self._has_frame, _FRAME_PATIENCE) or not self._scan:
                raise InputError("The scanner is giving no frames.")
            newest, recipe = self._ring[-1], self._scan[1]
            past = list(self._ring) if order.last_seconds else []
        if stimulus := recipe.stimulus:  # A recording's clock starts at its first frame.
            since = newest.arrival - (order.last_seconds or 0)
            origin = next((s.time for s in past if s.leads and s.arrival >= since), newest.time)
            stimulus = stimulus.model_copy(update={"start": stimulus.start - origin})
            recipe = recipe.model_copy(update={"stimulus": stimulus})
        if (size := newest.samples.nbytes) > 0.9 * MAX_PARCEL_SIZE:
            raise TooLargeError(f"A frame of {in_bytes(size)} is too large to record.")
        manifest = Manifest(
            order=order,
            scanner_id=self._scanner_id,
            scanner_name=self._driver.name,
            setup=setup_to_json(newest.setup),
            n_samples=newest.samples.shape[-1],
            dtype=newest.samples.dtype.name,
            recipe=recipe.model_dump(),
            assumptions=self._driver.assumptions,
        )
        take = Take(self._spool.begin(manifest, size))
        if order.last_seconds:
            _fill(take, past, order.last_seconds)
        with self._lock:
            self._unwritten.append(take)
            self._latest = take
            if not order.last_seconds and _form(self._ring[-1]) != _form(newest):
                self.interrupt("The scanner's set-up changed while recording.")
        return manifest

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
                    backlog=backlog + sum(take.waiting_size for take in self._unwritten),
                    fault=fault,
                )
            )

    def _has_frame(self) -> bool:
        return bool(self._ring and self._scan and self._ring[-1].setup is self._scan[0])

    def _end(self, ending: Ending) -> None:
        with self._lock:
            if self._latest:
                self._latest.end(ending)

    def _write(self) -> None:
        while not self._closing.wait(_FLUSH_EVERY) or self._unwritten:
            while self._unwritten and self._advance(self._unwritten[0]):
                self._on_change()
            self._on_change()

    def _advance(self, take: Take) -> bool:
        """Write a take's next batch or its ending. Return whether more is ready at once."""
        with self._lock:
            ending = take.ending
            batch, shots = take.next_batch() if take.waiting else (None, [])
            backed_up = len(take.waiting) > len(shots)
        try:
            if batch:
                take.spooled.add(batch, [shot.samples for shot in shots])
                with self._lock:
                    take.spooled_batch(len(shots))
            elif ending:
                take.spooled.end(ending)
                with self._lock:
                    self._unwritten.remove(take)
        except (AxiconError, OSError) as error:
            with self._lock:
                take.abandon(f"The station could not spool its frames. {error}")
        self._spool.changed.set()
        return backed_up or ending is not None


def _form(shot: Shot) -> tuple[object, ...]:
    return id(shot.setup), shot.ensemble, shot.samples.shape, shot.samples.dtype


def _fill(take: Take, ring: list[Shot], seconds: float) -> None:
    for shot in ring:
        if ring[-1].arrival - shot.arrival <= seconds:
            take.see(shot, keep=True)
    reach = ring[-1].arrival - ring[0].arrival
    short = f"The buffer held only the last {reach:.3g} s of the {seconds:g} s asked for."
    take.end(Ending(state="complete", message=short if reach < seconds else ""))

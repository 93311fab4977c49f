"""The known scanners, with the newest frame of each. Only the event loop calls it."""

import asyncio
import contextlib
import math
from collections.abc import Awaitable, Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from fastapi import HTTPException

from axicon import DiskFullError, InputError
from axicon._clock import monotonic
from axicon_client import ScannerOfflineError
from axicon_client._messages import FrameHeader, Recorder, Scanner
from axicon_client._station_messages import Beat, Command, Configure, Order, Reply, StartRecording
from axicon_server.scanners.room import Limit, Privacy, Room


@dataclass(frozen=True, eq=False)
class LiveFrame:
    """A frame as the station sent it, which by the server's clock was not before `sent_after`."""

    header: FrameHeader
    pixels: memoryview
    sent_after: float = -math.inf
    received: float = field(default_factory=monotonic)

    @property
    def earliest_arrival(self) -> float:
        """Its echoes reached the station no earlier than this, however slow the network is."""
        return self.sent_after - self.header.age

    @property
    def age(self) -> float:
        """The time since its echoes arrived. No two machines' clocks are compared."""
        return self.header.age + monotonic() - self.received


class Clearance(NamedTuple):
    """A recording that was found to be safe under a limit."""

    recording_id: str | None
    limit: Limit | None


class Feed:
    """One scanner's state. It holds one frame and no queue, so nobody can fall behind.

    Attributes
    ----------
    changing_hands
        Held while a recording starts or the audience narrows, so that neither overtakes the other.
    last_arrival
        The `earliest_arrival` of the newest frame that there has been.
    order
        That of the last recording that this server asked for.
    saved
        What the catalogue holds of the room's `privacy`.
    """

    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner
        self.frame: LiveFrame | None = None
        self.send_command: Callable[[Command], Awaitable[Reply]] | None = None
        self.recorder = Recorder()
        self.ceiling: float | None = None
        self.room = Room(self._wake)
        self.changing_hands = asyncio.Lock()
        self.cleared: Clearance | None = None
        self.saved: Privacy | None = None
        self.last_arrival = -math.inf
        self.order: Order | None = None
        self._watchers: set[asyncio.Event] = set()

    @property
    def n_watchers(self) -> int:
        return len(self._watchers)

    @property
    def recorded_by(self) -> str | None:
        """Who began the recording that is running."""
        return order.user if (order := self._running_order()) else None

    @property
    def is_bursting(self) -> bool:
        return bool((order := self._running_order()) and order.burst)

    def report(self, scanner: Scanner) -> None:
        """Take a new state. The last frame belongs to the old one."""
        self.scanner, self.frame = scanner, None
        self._wake()

    def publish(self, frame: LiveFrame) -> None:
        """Take a new frame."""
        self.frame, self.last_arrival = frame, max(self.last_arrival, frame.earliest_arrival)
        self._wake()

    def lose(self, cause: str) -> None:
        """Go offline. A station's own account of its failure is better than any other."""
        self.recorder = Recorder()
        if self.scanner.state != "failed":
            self.report(self.scanner.model_copy(update={"state": "offline", "message": cause}))

    def beat(self) -> Beat:
        """Return what the station must go on hearing in order to transmit."""
        leased, private = self.room.holder is not None, self.room.audience.since(None) == math.inf
        return Beat(leased=leased, ceiling=self.ceiling, private=private)

    async def command(self, command: Command) -> Reply:
        """Return the station's reply, once it has carried out the command."""
        if self.send_command is None or self.scanner.state == "failed":
            raise ScannerOfflineError(f"The scanner takes no commands. {self.scanner.message}")
        fires = isinstance(command, StartRecording) and not command.orders[0].last_seconds
        if self.scanner.state == "stopped" and fires:
            raise ScannerOfflineError(f"{self.scanner.message} Start it first.")
        motion = command.change.motion if isinstance(command, Configure) else None
        limits = self.scanner.limits
        if motion and motion.gate and limits and abs(motion.gate.angle) > limits.gate_angle + 1e-6:
            # Such a station could not read the command, and would never reply.
            raise InputError("This scanner's station takes a gate within ±85°. Update it for ±90°.")
        reply = await self.send_command(command)
        if reply.refusal is not None:
            raise (DiskFullError if reply.disk_full else InputError)(reply.refusal)
        return reply

    @contextlib.contextmanager
    def watching(self) -> Iterator[asyncio.Event]:
        """Yield an event that is set at each change."""
        event = asyncio.Event()
        self._watchers.add(event)
        try:
            yield event
        finally:
            self._watchers.remove(event)

    def _running_order(self) -> Order | None:
        take, order = self.recorder.take, self.order
        return (
            order
            if take and order and take.active and take.recording_id == order.recording_id
            else None
        )

    def _wake(self) -> None:
        for event in self._watchers:
            event.set()


class Registry:
    """Feeds by scanner id. One stays after its station has gone, to say what happened."""

    def __init__(self, limits: Mapping[str, Privacy] | None = None) -> None:
        """`limits` are those that the last server left, as `privacy.stored_limits` gives them."""
        self._limits = limits or {}
        self._feeds: dict[str, Feed] = {}

    def scanners(self) -> list[Scanner]:
        """Return them all, in the order that they first came."""
        return [feed.scanner for feed in self._feeds.values()]

    def feeds(self) -> list[Feed]:
        return list(self._feeds.values())

    def running_recordings(self) -> set[str]:
        """Return the ids of the recordings that are taking frames."""
        takes = (feed.recorder.take for feed in self._feeds.values())
        active = [take for take in takes if take and take.active]
        return {str(part) for take in active for part in (take.recording_id, *take.later_parts)}

    def feed(self, scanner_id: str) -> Feed:
        """Return a scanner's feed, or answer 404."""
        if scanner_id not in self._feeds:
            raise HTTPException(404, f"There is no scanner {scanner_id!r}.")
        return self._feeds[scanner_id]

    def enrol(self, scanner: Scanner) -> Feed:
        """Return the feed for a scanner's id, making it if it is new."""
        if scanner.id not in self._feeds:
            self._feeds[scanner.id] = feed = Feed(scanner)
            if scanner.id in self._limits:
                feed.saved = self._limits[scanner.id]
                feed.room.recover(self._limits[scanner.id])
        return self._feeds[scanner.id]

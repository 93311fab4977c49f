"""Who is at a scanner: its watchers, and the one who holds the lease on its controls."""

import contextlib
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from fastapi import HTTPException

from axicon_client._people import Control
from axicon_server.access.caller import Caller

LEASE = 60.0


@dataclass
class _Lease:
    holder: str
    ends: float
    watchers: frozenset[str] | None = None
    pointer: tuple[float, float] | None = None


class Room:
    """Only the event loop calls it. A limit on who watches lasts as long as the lease."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change = on_change
        self._granted: _Lease | None = None
        self._present: Counter[str] = Counter()

    @property
    def _lease(self) -> _Lease | None:
        return self._granted if self._granted and time.monotonic() < self._granted.ends else None

    @property
    def holder(self) -> str | None:
        return self._lease.holder if self._lease else None

    def describe(self, caller: Caller) -> Control:
        lease, admitted = self._lease, self.admits(caller)
        watchers = lease.watchers if lease and admitted else None
        return Control(
            holder=lease.holder if lease else None,
            may_watch=admitted,
            watchers=None if watchers is None else tuple(sorted(watchers)),
            present=tuple(sorted(+self._present)) if admitted else (),
            pointer=lease.pointer if lease and admitted else None,
        )

    def admits(self, caller: Caller) -> bool:
        lease = self._lease
        if caller.kind == "admin" or lease is None or lease.watchers is None:
            return True
        return caller.name in (lease.holder, *lease.watchers)

    def require_admission(self, caller: Caller) -> None:
        if not self.admits(caller):
            raise HTTPException(403, f"{self.holder} has limited who may watch this scanner.")

    @contextlib.contextmanager
    def visited_by(self, caller: Caller) -> Iterator[None]:
        self._present[caller.name] += 1
        self._on_change()
        try:
            yield
        finally:
            self._present[caller.name] -= 1
            self.point(caller, None)
            self._on_change()

    def take(self, caller: Caller, seconds: float | None = None, *, force: bool = False) -> None:
        """Take a lease that is free, or renew one's own. With no `seconds` it never shortens."""
        if force and caller.kind != "admin":
            raise HTTPException(403, "Only an administrator takes control from someone.")
        lease, ends = self._lease, time.monotonic() + (seconds or LEASE)
        if lease and lease.holder == caller.name:
            lease.ends = ends if seconds else max(ends, lease.ends)
        elif lease and not force:
            raise HTTPException(409, f"{lease.holder} has control. Ask them to hand it over.")
        else:
            self._grant(caller.name, ends)

    def hand_over(self, caller: Caller, username: str) -> None:
        self._held_by(caller)
        self._grant(username, time.monotonic() + LEASE)

    def release(self, caller: Caller) -> None:
        if self._lease:
            self._held_by(caller)
        self.vacate()

    def vacate(self) -> None:
        self._granted = None
        self._on_change()

    def limit(self, caller: Caller, watchers: frozenset[str] | None) -> None:
        self._held_by(caller).watchers = watchers
        self._on_change()

    def point(self, caller: Caller, pointer: tuple[float, float] | None) -> None:
        """Show the others where the holder points. Anyone else's pointer is their own affair."""
        if (lease := self._lease) and lease.holder == caller.name:
            lease.pointer = pointer
            self._on_change()

    def _grant(self, holder: str, ends: float) -> None:
        """A limit passes with the lease, and still admits whoever had it."""
        old = self._lease
        watchers = old.watchers | {old.holder} if old and old.watchers is not None else None
        self._granted = _Lease(holder, ends, watchers)
        self._on_change()

    def _held_by(self, caller: Caller) -> _Lease:
        if (lease := self._lease) and lease.holder == caller.name:
            return lease
        raise HTTPException(409, f"{self.holder or 'Nobody'} has control, and you do not.")

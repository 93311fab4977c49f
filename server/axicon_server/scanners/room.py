"""Who is at a scanner: its watchers, and the one who holds the lease on its controls."""

import contextlib
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from fastapi import HTTPException

from axicon_client._people import Control
from axicon_server.access.caller import Caller
from axicon_server.scanners.audience import Audience

LEASE = 60.0


@dataclass(eq=False)
class Lease:
    """`token_ids` are the sessions and keys that have used it.

    It is `tentative` while it serves only the one command that took it. If that fails, the
    suspended limit that it `displaced` comes back.
    """

    holder: str
    ends: float
    token_ids: set[str] = field(default_factory=set)
    tentative: bool = False
    displaced: frozenset[str] | None = None
    pointer: tuple[float, float] | None = None


@dataclass(frozen=True)
class Limit:
    """Who may watch beside the `holder`, who set it or last had it."""

    holder: str
    watchers: frozenset[str]

    @property
    def members(self) -> frozenset[str]:
        return self.watchers | {self.holder}


class Privacy(NamedTuple):
    """The limit in force, or else the members of one that is `suspended` with its holder gone."""

    limit: Limit | None
    suspended: frozenset[str] | None


class Room:
    """Only the event loop calls it.

    A limit on who watches ends when its holder lifts it or gives up control. If they lose control
    in any other way, it stands until the scanner has stopped, and it returns if one of its members
    is the next to take control.

    Attributes
    ----------
    stop_message
        What to tell everyone, while such a stop is due.
    losses
        The holder and the sentence of each loss of control that is not yet in the audit log.
    notices
        What to tell each person who lost control of a private scan, or had control taken.
    """

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change = on_change
        self._granted: Lease | None = None
        self._present: Counter[str] = Counter()
        self._suspended: frozenset[str] | None = None
        self.audience = Audience()
        self.limit: Limit | None = None
        self.stop_message: str | None = None
        self.losses: list[tuple[str, str]] = []
        self.notices: dict[str, str] = {}

    @property
    def privacy(self) -> Privacy | None:
        """What must outlast the server. It is None until there has been a limit."""
        lease = self._granted
        suspended = lease.displaced if lease and lease.tentative else self._suspended
        return Privacy(self.limit, suspended) if self.audience.has_been_limited else None

    def recover(self, privacy: Privacy) -> None:
        """Go on from a server that had a private scan here."""
        self.audience, self._suspended = Audience(has_been_limited=True), privacy.suspended
        if limit := privacy.limit:
            self._set_limit(limit)
            self._granted = Lease(limit.holder, math.inf)
            self.lose("the server restarted")

    def lease(self) -> Lease | None:
        """Return the lease, once one that has run out is dealt with."""
        if self._granted and time.monotonic() >= self._granted.ends:
            self.lose("it was not renewed")
        return self._granted

    @property
    def holder(self) -> str | None:
        return lease.holder if (lease := self.lease()) else None

    def describe(self, caller: Caller) -> Control:
        lease, admitted = self.lease(), self.admits(caller)
        return Control(
            holder=lease.holder if lease else None,
            may_watch=admitted,
            watchers=tuple(sorted(self.limit.watchers)) if self.limit and admitted else None,
            present=tuple(sorted(+self._present)) if admitted else (),
            pointer=lease.pointer if lease and admitted else None,
            notice=self.notices.get(caller.name, ""),
        )

    def admits(self, caller: Caller) -> bool:
        return caller.kind == "admin" or self.audience.includes(caller.name)

    def admitted_since(self, caller: Caller) -> float:
        """Return the arrival time of the earliest echoes that a caller may have."""
        return -math.inf if caller.kind == "admin" else self.audience.since(caller.name)

    def require_admission(self, caller: Caller) -> None:
        if self.limit and not self.admits(caller):
            raise HTTPException(403, f"{self.limit.holder} has limited who may watch this scanner.")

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

    def take(self, caller: Caller, seconds: float | None = None, *, force: bool = False) -> Lease:
        """Take a lease that is free, or renew one's own. With no `seconds` it never shortens."""
        if force and caller.kind != "admin":
            raise HTTPException(403, "Only an administrator takes control from someone.")
        lease, ends = self.lease(), time.monotonic() + (seconds or LEASE)
        if lease and lease.holder == caller.name:
            lease.ends, lease.tentative = ends if seconds else max(ends, lease.ends), False
        elif lease and not force:
            raise HTTPException(409, f"{lease.holder} has control. Ask them to hand it over.")
        elif not self.admits(caller):
            raise HTTPException(409, "A private scan is still being stopped. Try again shortly.")
        else:
            if lease:
                self.notices[lease.holder] = f"{caller.name} took control from you."
            lease = self._grant(caller.name, ends)
        lease.token_ids.update(filter(None, [caller.token_id]))
        return lease

    @contextlib.contextmanager
    def commanding(self, caller: Caller) -> Iterator[None]:
        """Hold the lease for a command. One that was free is free again if the command fails."""
        was_free, suspended = self.holder is None, self._suspended
        lease = self.take(caller)
        lease.tentative, lease.displaced = was_free, suspended
        try:
            yield
        except Exception:
            if lease.tentative and lease is self.lease():
                self.release(caller)
                self._suspended = lease.displaced
            raise
        finally:
            lease.tentative = False

    def hand_over(self, caller: Caller, username: str) -> None:
        self.held_by(caller)
        self._grant(username, time.monotonic() + LEASE)

    def release(self, caller: Caller) -> None:
        """Give up control, and with it any limit."""
        if self.lease():
            self.held_by(caller)
            self._granted = None
            if not self.stop_message:
                self._set_limit(None)
            self._on_change()

    def lose(self, cause: str) -> None:
        """End the lease against its holder's will, or without their thinking of it."""
        if (lease := self._granted) is None:
            return
        self._granted = None
        self.losses.append((lease.holder, f"{lease.holder} lost control, because {cause}"))
        if self.limit:
            self.stop_message = (
                f"{lease.holder} lost control of a private scan, because {cause}, so the scanner "
                "was stopped."
            )
            self.notices[lease.holder] = (
                f"Your private scan was stopped, with any recording, so that nobody else saw it. "
                f"You lost control because {cause}."
            )
        self._on_change()

    def confirm_stop(self) -> None:
        """The private scan that lost its holder has ended, so the scanner is the lab's again."""
        self.stop_message = None
        # A lease that has run out meanwhile is lost here, which makes another stop due.
        if not self.lease() and not self.stop_message:
            self._suspended = self.limit.members if self.limit else None
            self._set_limit(None)

    def set_watchers(self, caller: Caller, watchers: frozenset[str] | None) -> None:
        self.held_by(caller).tentative = False
        self._set_limit(None if watchers is None else Limit(caller.name, watchers))

    def dismiss_notice(self, caller: Caller) -> None:
        self.notices.pop(caller.name, None)
        self._on_change()

    def point(self, caller: Caller, pointer: tuple[float, float] | None) -> None:
        """Show the others where the holder points. Anyone else's pointer is their own affair."""
        if (lease := self.lease()) and lease.holder == caller.name:
            lease.pointer = pointer
            self._on_change()

    def held_by(self, caller: Caller) -> Lease:
        """Return the caller's lease, or answer 409."""
        if (lease := self.lease()) and lease.holder == caller.name:
            return lease
        raise HTTPException(409, f"{self.holder or 'Nobody'} has control, and you do not.")

    def _grant(self, holder: str, ends: float) -> Lease:
        """A limit passes with the lease, and still admits whoever had it."""
        suspended, self._suspended = self._suspended, None
        limit = self.limit
        if suspended and holder in suspended:
            limit = Limit(holder, suspended - {holder})
        self._granted = Lease(holder, ends)
        self.notices.pop(holder, None)
        if limit:
            limit = limit if limit.holder == holder else Limit(holder, limit.members)
        self._set_limit(limit)
        return self._granted

    def _set_limit(self, limit: Limit | None) -> None:
        self.limit = limit
        if limit:
            self.audience.limit(limit.members)
        else:
            self.audience.open()
        self._on_change()

"""Who may watch a scanner, and since when.

Echoes outlast the moment at which they were taken: in the station's ring buffer, in frames on their
way, and in maps that join many frames. So it is not enough that a person may watch now. They must
have been allowed to, without a break, since those echoes were taken.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(eq=False)
class Admission:
    """One unbroken spell of being allowed to watch.

    Echoes that reach the station from `since` on, by the server's monotonic clock, were taken
    within it. That is infinite until `privacy.admit_newcomers` has let the earlier ones pass.
    """

    since: float = math.inf


class Audience:
    """It knows people by name, and nothing of administrators, who may always watch."""

    def __init__(self, *, has_been_limited: bool = False) -> None:
        self._public: Admission | None = Admission(math.inf if has_been_limited else -math.inf)
        self._named: dict[str, Admission] = {}

    @property
    def has_been_limited(self) -> bool:
        return self.since(None) > -math.inf

    @property
    def has_gaps(self) -> bool:
        """Whether there are echoes that somebody may not have."""
        return self.has_been_limited or bool(self._named)

    def includes(self, name: str | None) -> bool:
        """None is anyone at all, such as the holder of a link."""
        return self._admission(name) is not None

    def since(self, name: str | None) -> float:
        """Return the arrival time of the earliest echoes that a person may have."""
        return admission.since if (admission := self._admission(name)) else math.inf

    def newcomers(self) -> list[Admission]:
        admissions = self._public, *self._named.values()
        return [one for one in admissions if one and one.since == math.inf]

    def limit(self, names: Iterable[str]) -> None:
        new = Admission()
        self._named, self._public = {name: self._admission(name) or new for name in names}, None

    def readmit(self, name: str) -> None:
        """Begin a new spell for a person whose account was shut for a time."""
        if self.includes(name):
            self._named[name] = Admission()

    def open(self) -> None:
        self._public = self._public or Admission()

    def _admission(self, name: str | None) -> Admission | None:
        return self._named.get(name or "", self._public)

"""A few places for heavy work, at which people take turns."""

import asyncio
import contextlib
import itertools
from collections import Counter
from collections.abc import AsyncIterator, Hashable


class Turns:
    """A free place goes to whoever holds the fewest, and then to whoever had one longest ago."""

    def __init__(self, n_places: int) -> None:
        self._n_places = n_places
        self._held = Counter[Hashable]()
        self._last_turn: dict[Hashable, int] = {}
        self._turns = itertools.count()
        self._waiting: dict[asyncio.Event, Hashable] = {}

    @contextlib.asynccontextmanager
    async def place(self, person: Hashable) -> AsyncIterator[None]:
        """Wait for a place, and hold it during the block."""
        self._waiting[granted := asyncio.Event()] = person
        self._grant()
        try:
            await granted.wait()
            yield
        finally:
            if granted.is_set():
                self._held[person] -= 1
            else:
                del self._waiting[granted]
            self._grant()

    def _grant(self) -> None:
        while self._waiting and self._held.total() < self._n_places:
            granted = min(self._waiting, key=lambda event: self._rank(self._waiting[event]))
            person = self._waiting.pop(granted)
            self._held[person] += 1
            self._last_turn[person] = next(self._turns)
            granted.set()

    def _rank(self, person: Hashable) -> tuple[int, int]:
        return self._held[person], self._last_turn.get(person, -1)

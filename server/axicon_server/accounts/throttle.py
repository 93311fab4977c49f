"""Slowing down whoever guesses passwords."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator

from fastapi import HTTPException

_WINDOW = 300.0
_PER_NAME, _PER_ADDRESS = 10, 30


class Throttle:
    """Allows so many failures in five minutes for one name, and for one address."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._attempts: list[tuple[float, str, str]] = []

    @contextlib.contextmanager
    def attempt(self, name: str, address: str) -> Iterator[None]:
        """Count the block as a failure unless it ends well, so guesses made at once count too."""
        with self._lock:
            now = time.monotonic()
            recent = self._attempts = [a for a in self._attempts if now - a[0] < _WINDOW]
            for times, limit in (
                ([when for when, whose, _ in recent if whose == name], _PER_NAME),
                ([when for when, _, whence in recent if whence == address], _PER_ADDRESS),
            ):
                if len(times) >= limit:
                    wait = math.ceil(times[-limit] + _WINDOW - now)
                    detail = f"There were too many wrong passwords. Try again in {wait} s."
                    raise HTTPException(429, detail, headers={"Retry-After": str(wait)})
            recent.append(attempt := (now, name, address))
        yield
        with self._lock, contextlib.suppress(ValueError):
            self._attempts.remove(attempt)

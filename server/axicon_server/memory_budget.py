"""Bounding the memory of the requests that the server works on at once.

Memory belongs to the process, so the two budgets here are the process's and not an app's.
"""

import contextlib
import math
import threading
import time
from collections.abc import Iterator

from fastapi import HTTPException

from axicon import TooLargeError
from axicon._files import in_bytes
from axicon._memory import available_memory, memory_limit

RETRY_AFTER = 3

_PATIENCE = 20.0
# Each waits in one of the 40 threads that serve all routes.
_MOST_WAITING = 12
_SMALL = 32_000_000
# Large requests leave part of a budget to small ones, such as a player's.
_SHARE_OF_LARGE, _SHARE_OF_ONE = 0.85, 0.7
_ASK_EVERY = 0.5


class MemoryBudget:
    """A share of the process's memory. A request waits for its part, and then gets 503."""

    def __init__(self, share: float) -> None:
        self._share = share
        self._changed = threading.Condition()
        self._held: set[Reservation] = set()
        self._n_waiting = 0
        self._limit, self._limit_asked = 0.0, -math.inf

    def reserve(self, n_bytes: int) -> "Reservation":
        """Wait until `n_bytes` may be used. One that exceeds the budget runs with no other such."""
        deadline = time.monotonic() + _PATIENCE
        with self._changed:
            while not self._fits(n_bytes):
                if self._n_waiting >= _MOST_WAITING or time.monotonic() > deadline:
                    raise _busy(n_bytes)
                self._n_waiting += 1
                self._changed.wait(_ASK_EVERY)  # Other processes free memory without a word.
                self._n_waiting -= 1
            self._held.add(reservation := Reservation(self, n_bytes))
            return reservation

    @contextlib.contextmanager
    def using(self, n_bytes: int) -> Iterator[None]:
        """Hold a reservation for the block."""
        with contextlib.closing(self.reserve(n_bytes)), refusing_if_short(n_bytes):
            yield

    def _fits(self, n_bytes: int) -> bool:
        if time.monotonic() - self._limit_asked > _ASK_EVERY:  # A container's can be changed.
            self._limit, self._limit_asked = memory_limit(), time.monotonic()
        if n_bytes > self._limit:
            raise TooLargeError(
                f"This needs {in_bytes(n_bytes)} of memory, and the server has "
                f"{in_bytes(self._limit)} in all. Use a coarser grid, or give the server more."
            )
        capacity, others = self._share * self._limit, [held.n_bytes for held in self._held]
        total = sum(min(size, _SHARE_OF_ONE * capacity) for size in (*others, n_bytes))
        if n_bytes <= _SMALL:
            return total <= capacity
        # The others may not have allocated theirs yet, and workers draw on the same memory.
        return total <= _SHARE_OF_LARGE * capacity and sum(others) + n_bytes <= available_memory()


class Reservation:
    """One request's part of a budget, until it is closed."""

    def __init__(self, budget: MemoryBudget, n_bytes: int) -> None:
        self._budget, self.n_bytes = budget, n_bytes

    def shrink(self, n_bytes: int) -> None:
        with self._budget._changed:
            self.n_bytes = min(n_bytes, self.n_bytes)
            self._budget._changed.notify_all()

    def close(self) -> None:
        with self._budget._changed:
            self._budget._held.discard(self)
            self._budget._changed.notify_all()


# A download lasts as long as its link takes, so it must not hold up pictures and measurements.
COMPUTING, DOWNLOADING = MemoryBudget(1 / 4), MemoryBudget(1 / 6)


@contextlib.contextmanager
def refusing_if_short(n_bytes: int) -> Iterator[None]:
    """Answer 503 if reserved memory is not there after all, because another process took it."""
    try:
        yield
    except (MemoryError, TooLargeError) as error:
        raise _busy(n_bytes) from error


def _busy(n_bytes: int) -> HTTPException:
    return HTTPException(
        503,
        f"This needs {in_bytes(n_bytes)} of memory, which the server cannot spare now. "
        "Try again in a few seconds.",
        {"Retry-After": str(RETRY_AFTER)},
    )

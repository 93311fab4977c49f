"""Stopping long work from outside. No thread can be killed, so the work itself asks now and then.

Every loop that may last a second calls `checkpoint`. A `Crew` asks what its caller asks.
"""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_conditions: ContextVar[tuple[Callable[[], object], ...]] = ContextVar("conditions", default=())


class Stopped(BaseException):
    """The work is no longer wanted. Like Ctrl-C, this passes the handlers of errors."""


def checkpoint() -> None:
    """Raise `Stopped` if the work under way should stop."""
    for condition in _conditions.get():
        if condition():
            raise Stopped


@contextlib.contextmanager
def stopping_when(condition: Callable[[], object]) -> Iterator[None]:
    """Have each checkpoint in the block call `condition`, from whichever thread it is on."""
    token = _conditions.set((*_conditions.get(), condition))
    try:
        yield
    finally:
        _conditions.reset(token)

"""The server's event loop. On Windows, asyncio's own does not survive a client that resets.

There a connection that is reset before it is accepted makes asyncio close the listening socket,
and the server runs on, deaf. One that is reset later is never closed, and holds up the server's
stop. The selector loop has neither fault, but it starts no child process and holds 512 sockets.
"""

import asyncio
import contextlib
import logging
import socket
import sys
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

_log = logging.getLogger(__name__)

_Accepted = TypeVar("_Accepted")

_RETRY_AFTER = 1.0
# A reset has many error codes, and costs one try. More in a row than can queue have another cause.
_MOST_RESETS = 4096


async def accept_despite_errors(
    listener: socket.socket, accept: Callable[[socket.socket], Awaitable[_Accepted]]
) -> _Accepted:
    """Return the next connection that can be accepted. Raise only once the listener is closed."""
    n_failures = 0
    while True:
        try:
            return await accept(listener)
        except OSError as error:
            if listener.fileno() == -1:
                raise
            n_failures += 1
            if is_lasting := n_failures > _MOST_RESETS:
                _log.warning("Cannot accept a connection, and will try again: %s", error)
        await asyncio.sleep(_RETRY_AFTER if is_lasting else 0)


class AcceptedSocket(socket.socket):
    """asyncio shuts a socket down before it closes it, and skips the close if that fails."""

    def shutdown(self, how: int) -> None:
        with contextlib.suppress(OSError):
            super().shutdown(how)


if sys.platform == "win32":

    class _Proactor(asyncio.IocpProactor):
        def accept(self, listener: socket.socket) -> "asyncio.Future[Any]":
            accepting = accept_despite_errors(listener, super().accept)
            return asyncio.get_running_loop().create_task(accepting)

        def _get_accept_socket(self, family: int) -> socket.socket:
            (accepted := AcceptedSocket(family)).setblocking(False)
            return accepted

    class WindowsLoop(asyncio.ProactorEventLoop):
        """The proactor loop, which goes on listening."""

        def __init__(self) -> None:
            super().__init__(_Proactor())

        def default_exception_handler(self, context: dict[str, Any]) -> None:
            # asyncio awaits each accept a second time, in a task that nobody looks at.
            task = context.get("future")
            coroutine = task.get_coro() if isinstance(task, asyncio.Task) else None
            if getattr(coroutine, "__name__", None) != "accept_coro":
                super().default_exception_handler(context)


UVICORN_LOOP = f"{__name__}:WindowsLoop" if sys.platform == "win32" else "auto"

"""Refusing a request's body that is too large, before it is read, or that stops coming."""

import asyncio
import time

from fastapi import HTTPException, Request
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from axicon._files import in_bytes

PATIENCE = 60.0
"""How long the server waits for the next `_LEAST_PROGRESS` bytes of a body, in s."""

_LEAST_PROGRESS = 1000
_LIMIT = "axicon.body_limit"
_DEFAULT = 65_536, "a request's body"


def allow_body(request: Request, limit: int, what: str) -> int:
    """Set this request's own limit. Return the size that it declares, or 0."""
    request.scope[_LIMIT] = limit, what
    return _check(request.scope, 0)


class BodyLimit:
    """Starlette's own limit answers in plain text, and names no figure."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            body = _Body(scope, receive, send)
            receive, send = body.receive, body.send
        await self._app(scope, receive, send)


class _Body:
    """Only the time spent waiting for the sender counts, so a busy server blames nobody."""

    def __init__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._scope, self._receive, self._send = scope, receive, send
        self._size = self._size_at_progress = 0
        self._waited, self._is_awaited = 0.0, True

    async def receive(self) -> Message:
        _check(self._scope, self._size)
        begun = time.monotonic()
        try:
            async with asyncio.timeout(PATIENCE - self._waited if self._is_awaited else None):
                message = await self._receive()
        except TimeoutError:
            raise HTTPException(
                408,
                f"The request's body stopped coming: less than {in_bytes(_LEAST_PROGRESS)} arrived "
                f"in {PATIENCE:g} s. Check the network, and send it again.",
                headers={"Connection": "close"},
            ) from None
        finally:
            self._waited += time.monotonic() - begun
        self._size += len(message.get("body", b""))
        self._is_awaited &= message.get("more_body", False)
        if self._size - self._size_at_progress >= _LEAST_PROGRESS:
            self._size_at_progress, self._waited = self._size, 0.0
        _check(self._scope, self._size)
        return message

    async def send(self, message: Message) -> None:
        self._is_awaited = False  # A long answer listens only to learn that its reader has left.
        await self._send(message)


def _check(scope: Scope, received: int) -> int:
    limit, what = scope.get(_LIMIT, _DEFAULT)
    declared = int(Headers(scope=scope).get("content-length", 0))
    if max(declared, received) > limit:
        size = f"is {in_bytes(declared)}" if declared else "is larger"
        raise HTTPException(
            413,
            f"The limit for {what} is {in_bytes(limit)}, and this one {size}.",
            headers={"Connection": "close"},  # Or the sender would have to send it all first.
        )
    return declared

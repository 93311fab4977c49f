"""Refusing a request's body that is too large, before it is read."""

from fastapi import HTTPException, Request
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from axicon._files import in_bytes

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
        size = 0

        async def counted() -> Message:
            nonlocal size
            _check(scope, size)
            message = await receive()
            _check(scope, size := size + len(message.get("body", b"")))
            return message

        await self._app(scope, counted if scope["type"] == "http" else receive, send)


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

"""Stopping the work for a request once nobody waits for its answer."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect


class Sender:
    """Whoever sent a request. They are gone once they hang up, or their access is withdrawn."""

    def __init__(self) -> None:
        self._cause: Exception | None = None
        self._deadline: asyncio.Timeout | None = None

    def require_present(self) -> None:
        """Raise if they are gone. A thread, which cannot be cancelled, calls this as it goes."""
        if self._cause:
            raise self._cause

    @contextlib.asynccontextmanager
    async def while_present(self) -> AsyncIterator[None]:
        """Cancel the block, and raise, as soon as they are gone."""
        self.require_present()
        try:
            async with asyncio.timeout(None) as self._deadline:
                yield
        except TimeoutError:
            self.require_present()
            raise
        finally:
            self._deadline = None
        self.require_present()

    async def _watch(self, request: Request) -> None:
        try:
            while (await request.receive())["type"] != "http.disconnect":
                pass
            self._cause = ClientDisconnect()
        except HTTPException as refusal:
            self._cause = refusal
        if self._deadline:
            self._deadline.reschedule(0)


@contextlib.asynccontextmanager
async def sender_of(request: Request) -> AsyncIterator[Sender]:
    """Watch the sender of a request whose body has been read."""
    sender = Sender()
    watching = asyncio.create_task(sender._watch(request))
    try:
        yield sender
    finally:
        watching.cancel()

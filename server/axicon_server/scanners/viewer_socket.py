"""The server's end of a viewer's connection.

A viewer asks for each frame. Pushing them would fill the network's buffers with stale ones, and a
slow viewer would see the past.
"""

import asyncio
import contextlib
from collections import deque

from fastapi import WebSocket, WebSocketDisconnect

from axicon_client._frames import pack
from axicon_client._messages import NEXT, Scanner
from axicon_server.access import SUBPROTOCOL
from axicon_server.scanners.registry import Feed, LiveFrame

_HEARTBEAT = 2.0
_MAX_REQUESTS = 4


class ViewerSocket:
    """Sends the scanner's state when it changes, and its newest frame when asked."""

    def __init__(self, websocket: WebSocket, feed: Feed) -> None:
        self._websocket = websocket
        self._feed = feed
        self._requests = 0
        self._unfinished: deque[LiveFrame] = deque(maxlen=_MAX_REQUESTS)
        self._latency: float | None = None

    async def run(self) -> None:
        """Serve the viewer until it leaves."""
        offered = SUBPROTOCOL in self._websocket.scope.get("subprotocols", ())
        await self._websocket.accept(SUBPROTOCOL if offered else None)
        with self._feed.watching() as wake:
            async with asyncio.TaskGroup() as tasks:
                sending = tasks.create_task(self._send(wake))
                await self._listen(wake)
                sending.cancel()

    async def _listen(self, wake: asyncio.Event) -> None:
        while (message := await self._websocket.receive())["type"] == "websocket.receive":
            if message.get("text") == NEXT:
                if self._unfinished:
                    self._latency = self._unfinished.popleft().age
                self._requests = min(self._requests + 1, _MAX_REQUESTS)
                wake.set()

    async def _send(self, wake: asyncio.Event) -> None:
        told: Scanner | None = None
        shown: LiveFrame | None = None
        with contextlib.suppress(WebSocketDisconnect):
            while True:
                wake.clear()
                if self._feed.scanner is not told:
                    told = self._feed.scanner
                    await self._websocket.send_text(told.model_dump_json())
                elif self._requests and (frame := self._feed.frame) and frame is not shown:
                    shown = frame
                    self._requests -= 1
                    self._unfinished.append(frame)
                    times = {"age": frame.age, "latency": self._latency}
                    await self._websocket.send_bytes(
                        pack(frame.header.model_copy(update=times), frame.pixels)
                    )
                else:
                    try:
                        async with asyncio.timeout(_HEARTBEAT):
                            await wake.wait()
                    except TimeoutError:
                        if self._requests:  # Say it again, so that silence means a dead link.
                            told = None

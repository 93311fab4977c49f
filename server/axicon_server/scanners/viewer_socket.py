"""The server's end of a viewer's connection.

A viewer asks for each frame. Pushing them would fill the network's buffers with stale ones, and a
slow viewer would see the past.
"""

import asyncio
import contextlib
from collections import deque

from fastapi import WebSocket, WebSocketDisconnect, status
from fastapi.concurrency import run_in_threadpool
from pydantic import ValidationError

from axicon_client._cuts import Cutter, View
from axicon_client._frames import pack
from axicon_client._message import Message
from axicon_client._messages import NEXT, Scanner
from axicon_client._people import Control
from axicon_server.archive.view import Visit
from axicon_server.scanners.light import Budget, Lightener
from axicon_server.scanners.registry import Feed, LiveFrame

_HEARTBEAT = 2.0
_MAX_REQUESTS = 4
_ECG_SPAN = 3.0  # How far back the trace in a frame reaches, in s.
_FOLLOW_CONTROL = "control"


class _Pointing(Message):
    pointer: tuple[float, float] | None


class ViewerSocket:
    """Sends the scanner's state when it changes, and its newest frame when asked."""

    def __init__(self, websocket: WebSocket, visit: Visit, feed: Feed) -> None:
        self._visit, self._caller = visit, visit.caller
        self._follows_control = False
        self._websocket = websocket
        self._feed = feed
        self._requests = 0
        self._shown: LiveFrame | None = None
        self._cutter: Cutter | None = None
        self._unfinished: deque[LiveFrame] = deque(maxlen=_MAX_REQUESTS)
        self._latency: float | None = None
        self._link: Budget | None = None
        self._lighten = Lightener()

    async def run(self) -> None:
        """Serve the viewer until it leaves."""
        self._feed.room.require_admission(self._caller)
        text = f"Watched the scanner {self._feed.scanner.id}"
        await run_in_threadpool(self._visit.witness, "view", text, repeats=True)
        await self._websocket.accept()
        with self._feed.watching() as wake, self._feed.room.visited_by(self._caller):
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
            elif message.get("text") == _FOLLOW_CONTROL:
                self._follows_control = True
            else:
                with contextlib.suppress(ValidationError):
                    self._cutter = Cutter(View.model_validate_json(message.get("text") or ""))
                    if self._shown and self._shown.header.y:  # The scanner may have stopped.
                        self._shown = None
                with contextlib.suppress(ValidationError):
                    link = Budget.model_validate_json(message.get("text") or "")
                    if self._link and self._link.budget and not link.budget:
                        self._shown = None  # An exact frame is wanted, even if it is the same.
                    self._link = link
                with contextlib.suppress(ValidationError):
                    pointing = _Pointing.model_validate_json(message.get("text") or "")
                    self._feed.room.point(self._caller, pointing.pointer)
            wake.set()

    def _new_frame(self) -> LiveFrame | None:
        """Return the newest frame, unless it was sent already or is from before their admission."""
        frame, since = self._feed.frame, self._feed.room.admitted_since(self._caller)
        return (
            frame
            if frame and frame is not self._shown and frame.earliest_arrival >= since
            else None
        )

    async def _send_frame(self, frame: LiveFrame) -> None:
        header = frame.header.model_copy(update={"age": frame.age, "latency": self._latency})
        if frame.earliest_arrival - _ECG_SPAN < self._feed.room.admitted_since(self._caller):
            header = header.model_copy(update={"ecg": None})
        pixels: bytes | memoryview = frame.pixels
        if header.y and self._cutter:
            header, pixels = self._cutter(header, frame.pixels)
        elif self._link and not header.y:
            if (budget := self._link.budget) and len(pixels) > budget:
                header, pixels = self._lighten(header, frame.pixels, budget)
            # A viewer that has spoken of a budget times its link from this notice to the frame.
            await self._websocket.send_text(f'{{"coming":{len(frame.pixels)}}}')
        await self._websocket.send_bytes(pack(header, pixels))

    async def _send(self, wake: asyncio.Event) -> None:
        told: Scanner | None = None
        control: Control | None = None
        room = self._feed.room
        with contextlib.suppress(WebSocketDisconnect):
            while True:
                wake.clear()
                if not room.admits(self._caller):
                    reason = "Whoever has control has limited who may watch."
                    return await self._websocket.close(status.WS_1008_POLICY_VIOLATION, reason)
                if self._feed.scanner is not told:
                    told = self._feed.scanner
                    await self._websocket.send_text(told.model_dump_json())
                elif self._requests and (frame := self._new_frame()):
                    self._shown = frame
                    self._requests -= 1
                    self._unfinished.append(frame)
                    await self._send_frame(frame)
                elif self._follows_control and (now := room.describe(self._caller)) != control:
                    control = now
                    await self._websocket.send_text(f'{{"control":{now.model_dump_json()}}}')
                else:
                    try:
                        async with asyncio.timeout(_HEARTBEAT):
                            await wake.wait()
                    except TimeoutError:
                        if self._requests:  # Say it again, so that silence means a dead link.
                            told = None

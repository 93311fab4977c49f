"""The server's end of a station's connection."""

import asyncio
import contextlib
import functools
import itertools

from fastapi import HTTPException, WebSocket, WebSocketDisconnect, status
from fastapi.concurrency import run_in_threadpool
from pydantic import TypeAdapter

from axicon._clock import monotonic
from axicon_client import ScannerOfflineError
from axicon_client._frames import unpack
from axicon_client._station_messages import (
    BEAT_EVERY,
    Beat,
    Command,
    FromStation,
    RecorderReport,
    Reply,
    Report,
)
from axicon_server.archive import deliveries
from axicon_server.archive.view import Visit
from axicon_server.scanners import privacy
from axicon_server.scanners.ceilings import stored_ceiling
from axicon_server.scanners.registry import Feed, LiveFrame, Registry

_ANSWER_WITHIN = 60.0
_messages: TypeAdapter[FromStation] = TypeAdapter(FromStation)


class StationSocket:
    """Feeds a scanner from its station until the station goes."""

    def __init__(self, websocket: WebSocket, registry: Registry, visit: Visit) -> None:
        """A station's key is good for one `scanner_id`, and an administrator's for any."""
        self._scanner_id, self._archive = visit.caller.scanner_id, visit.archive
        self._websocket = websocket
        self._registry = registry
        self._ids = itertools.count()
        self._waiting: dict[int, asyncio.Future[Reply | ScannerOfflineError]] = {}
        self._recorder_known = asyncio.Event()
        self._beating = False
        # What follows the answer to a beat was sent after that beat was. It dates the frames.
        self._timed_beat: tuple[int, float] | None = None
        self._sent_after = monotonic()

    async def run(self) -> None:
        """Relay messages. Whatever ends it, the scanner then says why."""
        await self._websocket.accept()
        try:
            first = await self._receive()
        except (WebSocketDisconnect, ValueError):
            first = None
        if not isinstance(first, Report):
            return await self._refuse("A station must begin with a report.")
        if self._scanner_id not in (None, first.scanner.id):
            return await self._refuse(
                f"This key is for another scanner. Give --id {self._scanner_id}."
            )
        ceiling = await run_in_threadpool(stored_ceiling, self._archive, first.scanner.id)
        feed = self._registry.enrol(first.scanner)
        if feed.send_command is not None:
            return await self._refuse(
                f"The id {first.scanner.id} is taken. Choose another with --id."
            )
        feed.send_command, feed.ceiling = functools.partial(self._command, feed), ceiling
        beating = asyncio.create_task(self._beat(feed))
        feed.report(first.scanner)
        cause = "The connection to the station was lost: it crashed, hung, or its network failed."
        try:
            while True:
                self._handle(feed, await self._receive())
        except WebSocketDisconnect as disconnect:
            if disconnect.code == status.WS_1000_NORMAL_CLOSURE:
                cause = "The station was stopped."
        except ValueError:
            cause = (
                "The station sent a malformed message. Are its version and the server's the same?"
            )
            await self._refuse(cause)
        finally:
            beating.cancel()
            feed.send_command = None
            if feed.scanner.state != "offline":
                feed.lose(cause)
            for answer in self._waiting.values():
                if not answer.done():
                    answer.set_result(ScannerOfflineError(feed.scanner.message))

    async def _receive(self) -> FromStation | LiveFrame:
        message = await self._websocket.receive()
        if message["type"] == "websocket.disconnect":
            raise WebSocketDisconnect(message["code"])
        if message.get("bytes") is not None:
            return LiveFrame(*unpack(message["bytes"]), self._sent_after)
        return _messages.validate_json(message["text"])

    def _handle(self, feed: Feed, message: FromStation | LiveFrame) -> None:
        if isinstance(message, LiveFrame):
            feed.publish(message)
        elif isinstance(message, Report):
            if message.scanner.id != feed.scanner.id:
                raise ValueError("a station changed its id")
            feed.report(message.scanner)
        elif isinstance(message, RecorderReport):
            feed.recorder = message.recorder
            self._recorder_known.set()
        elif self._timed_beat and message.id == self._timed_beat[0]:
            self._sent_after, self._timed_beat = self._timed_beat[1], None
        elif (answer := self._waiting.get(message.id)) and not answer.done():
            answer.set_result(message)

    async def _beat(self, feed: Feed) -> None:
        with contextlib.suppress(WebSocketDisconnect, RuntimeError):
            if feed.room.limit:  # A recording that paused while it was away must not just go on.
                await self._recorder_known.wait()
                await privacy.settle(self._archive, feed)
            self._beating = True
            while True:
                await self._websocket.send_text(self._next_beat(feed).model_dump_json())
                if (take := feed.recorder.take) and (take.active or feed.recorder.backlog):
                    deliveries.hear_of(str(take.recording_id), *take.later_parts)
                await asyncio.sleep(BEAT_EVERY)

    def _next_beat(self, feed: Feed) -> Beat:
        """Only privacy needs frames to be dated. A station may drop a beat as its scanner fails."""
        is_awaited = self._timed_beat and monotonic() - self._timed_beat[1] < _ANSWER_WITHIN / 4
        if is_awaited or not feed.room.audience.has_gaps:
            return feed.beat()
        self._timed_beat = number, _ = next(self._ids), monotonic()
        return feed.beat().model_copy(update={"id": number})

    async def _command(self, feed: Feed, command: Command) -> Reply:
        command = command.model_copy(update={"id": (number := next(self._ids))})
        self._waiting[number] = asyncio.get_running_loop().create_future()
        try:
            async with asyncio.timeout(_ANSWER_WITHIN):
                with contextlib.suppress(WebSocketDisconnect):  # `run` then gives the answer.
                    if self._beating:  # The command may have taken the lease a moment ago.
                        await self._websocket.send_text(feed.beat().model_dump_json())
                    await self._websocket.send_text(command.model_dump_json())
                if isinstance(reply := await self._waiting[number], ScannerOfflineError):
                    raise reply
                return reply
        except TimeoutError:
            raise HTTPException(
                504, f"The station gave no answer in {_ANSWER_WITHIN:g} s."
            ) from None
        finally:
            del self._waiting[number]

    async def _refuse(self, reason: str) -> None:
        with contextlib.suppress(WebSocketDisconnect, RuntimeError):  # It may be gone already.
            await self._websocket.close(status.WS_1008_POLICY_VIOLATION, reason)

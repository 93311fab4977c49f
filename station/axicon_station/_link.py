"""A station's connection to the server. It redials by itself, and never makes the scan wait."""

import contextlib
import logging
import queue
import threading
from collections.abc import Callable
from typing import Self

from pydantic import TypeAdapter, ValidationError
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import ClientConnection

from axicon._clock import monotonic
from axicon_client import AccessError, ServerError
from axicon_client._endpoint import REFUSED, Endpoint
from axicon_client._frames import pack
from axicon_client._message import Message
from axicon_client._messages import FrameHeader, Recorder, Scanner
from axicon_client._station_messages import (
    STATION_ROUTE,
    Command,
    Configure,
    RecorderReport,
    Reply,
    Report,
    Urgent,
)

_log = logging.getLogger(__name__)

_REDIAL_AFTER = 1.0
_commands: TypeAdapter[Command] = TypeAdapter(Command)


class Link:
    """Sends the newest report and the newest frame, and queues the server's commands.

    A command to record or to stop goes straight to `on_urgent`, and never waits for a slow image.
    That must not wait either. `on_loss` is called when a connection ends.
    """

    def __init__(
        self,
        endpoint: Endpoint,
        scanner: Scanner,
        on_urgent: Callable[[Urgent], None],
        on_loss: Callable[[], None],
    ) -> None:
        self._on_urgent, self._on_loss = on_urgent, on_loss
        self._recorder = RecorderReport(recorder=Recorder())
        self._endpoint = endpoint
        self._commands: queue.SimpleQueue[Configure | ServerError] = queue.SimpleQueue()
        self._changed = threading.Condition()
        self._scanner = scanner
        self._texts: list[Message] = []
        self._frame: tuple[FrameHeader, bytes, float] | None = None
        self._closing = False
        self._was_accepted = False
        self._thread = threading.Thread(target=self._dial, name="link", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(timeout=3)

    def report(self, scanner: Scanner) -> None:
        """Tell the server the scanner's state, if it is new. A frame from before is not sent."""
        with self._changed:
            if scanner != self._scanner:
                self._scanner, self._frame = scanner, None
                self._texts.append(Report(scanner=scanner))
                self._changed.notify_all()

    def report_recorder(self, recorder: Recorder) -> None:
        """Tell the server the recorder's state, if it has changed."""
        with self._changed:
            if recorder != self._recorder.recorder:
                self._texts = [text for text in self._texts if text is not self._recorder]
                self._recorder = RecorderReport(recorder=recorder)
                self._texts.append(self._recorder)
                self._changed.notify_all()

    def reply(self, reply: Reply) -> None:
        """Answer a command."""
        with self._changed:
            self._texts.append(reply)
            self._changed.notify_all()

    def publish(self, header: FrameHeader, pixels: bytes) -> None:
        """Send a frame, in place of any that is still waiting."""
        with self._changed:
            self._frame = header, pixels, monotonic()
            self._changed.notify_all()

    def command(self) -> Configure | None:
        """Return the next command, if any. Raise `ServerError` if the server will not have us."""
        try:
            command = self._commands.get_nowait()
        except queue.Empty:
            return None
        if isinstance(command, ServerError):
            raise command
        return command

    def has_command(self) -> bool:
        return not self._commands.empty()

    def _dial(self) -> None:
        complained = False
        while True:
            try:
                with self._endpoint.websocket(STATION_ROUTE) as connection:
                    complained = False
                    self._converse(connection)
            except AccessError as error:
                self._commands.put(error)
                return
            except ServerError as error:
                if not complained and not self._closing:
                    _log.warning("%s Trying again every second.", error)
                complained = True
            with self._changed:
                if self._changed.wait_for(lambda: self._closing, _REDIAL_AFTER):
                    return

    def _converse(self, connection: ClientConnection) -> None:
        ended = threading.Event()
        with self._changed:
            self._texts = [Report(scanner=self._scanner), self._recorder]
        sender = threading.Thread(target=self._send, args=(connection, ended), daemon=True)
        sender.start()
        try:
            for message in connection:
                try:
                    command = _commands.validate_json(message)
                except ValidationError:
                    _log.warning("Ignored a command from a newer server. Update this station.")
                    continue
                if isinstance(command, Configure):
                    self._commands.put(command)
                else:
                    self._on_urgent(command)
        except ConnectionClosed as closed:
            # After a break, the server may still hold this station's own old connection. If it
            # is the key that is refused, the next attempt says so.
            if closed.rcvd and closed.rcvd.code == REFUSED and self._was_accepted:
                raise ServerError(closed.rcvd.reason) from None
            raise
        finally:
            self._on_loss()
            self._was_accepted = True
            with self._changed:
                ended.set()
                self._changed.notify_all()
            sender.join()

    def _send(self, connection: ClientConnection, ended: threading.Event) -> None:
        with contextlib.suppress(ConnectionClosed):
            while not ended.is_set():
                with self._changed:
                    self._changed.wait_for(
                        lambda: self._texts or self._frame or self._closing or ended.is_set()
                    )
                    texts, frame, closing = self._texts, self._frame, self._closing
                    self._texts, self._frame = [], None
                for text in texts:
                    connection.send(text.model_dump_json())
                if closing:
                    connection.close()
                    return
                if frame is not None:
                    header, pixels, queued = frame
                    age = header.age + monotonic() - queued
                    connection.send(pack(header.model_copy(update={"age": age}), pixels))

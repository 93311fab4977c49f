"""One bridge's connection. Whatever goes wrong with it closes it, and the bridge then stops."""

import contextlib
import itertools
import json
import socket
import struct
import threading
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from axicon import InputError
from axicon._clock import monotonic
from axicon._files import in_bytes
from axicon._model import explain
from axicon_station._driver import ScannerLostError
from axicon_station._drivers.bridge.messages import SAID, Done, Fault, Hello, Pass

_PREFIX, _MAGIC = struct.Struct("<4sII"), b"AXB1"
_MAX_HEADER, _MAX_WORKSPACE = 4_000_000, 100_000_000
_PING_EVERY = 0.2
_SILENCE = 10.0
_HELD_BYTES = 100_000_000


class Delivery(NamedTuple):
    header: Pass
    payload: NDArray[np.uint8]
    arrival: float


class Connection:
    """Reads and pings from threads of its own. Each method raises `ScannerLostError` once it ends.

    Attributes
    ----------
    pass_size
        The bytes that each pass must have.
    """

    def __init__(self, link: socket.socket) -> None:
        link.settimeout(_SILENCE)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._link, self._ids = link, itertools.count()
        self._changed, self._sending = threading.Condition(), threading.Lock()
        self._hello: tuple[Hello, bytes] | None = None
        self._answers: dict[int, Done] = {}
        self._passes: deque[Delivery] = deque()
        self._taking = False
        self._loss: str | None = None
        self._received = self._reported = 0
        self.pass_size = 0
        for work in (self._listen, self._ping):
            threading.Thread(None, work, "bridge", daemon=True).start()

    def hello(self) -> tuple[Hello, bytes]:
        """Return the bridge's first message."""
        if not self._wait(lambda: self._hello, _SILENCE):
            raise self.close(f"The bridge said no hello in {_SILENCE:g} s.")
        assert self._hello is not None
        return self._hello

    def command(self, kind: str, patience: float, **fields: Any) -> Done:
        """Return the answer to a command, or raise `InputError` for a refusal."""
        number = next(self._ids)
        with self._changed:
            self._taking = kind == "start"
            self._passes.clear()
            self._changed.notify_all()
        self._send({"type": kind, "id": number, **fields})
        if not self._wait(lambda: number in self._answers, patience):
            raise self.close(f"The bridge did not answer a {kind} in {patience:g} s.")
        if (answer := self._answers.pop(number)).refusal is not None:
            raise InputError(answer.refusal)
        return answer

    def next_pass(self, patience: float) -> Delivery | None:
        """Return the oldest pass that has come."""
        with self._changed:
            self._changed.notify_all()
            return self._passes.popleft() if self._wait(lambda: self._passes, patience) else None

    def check(self) -> None:
        """Raise if the connection has ended."""
        self._wait(lambda: None, 0)

    def close(self, cause: str) -> ScannerLostError:
        """End the connection, and return the error for its first cause."""
        with self._changed:
            self._loss = self._loss or cause
            self._changed.notify_all()
        with contextlib.suppress(OSError):
            self._link.shutdown(socket.SHUT_RDWR)
        self._link.close()
        return ScannerLostError(self._loss)

    def _wait(self, condition: Any, patience: float) -> bool:
        with self._changed:
            if self._changed.wait_for(lambda: self._loss or condition(), patience) and self._loss:
                raise ScannerLostError(self._loss)
            return bool(condition())

    def _send(self, message: dict[str, Any]) -> None:
        text = json.dumps(message).encode()
        try:
            with self._sending:
                self._link.sendall(_PREFIX.pack(_MAGIC, len(text), 0) + text)
        except OSError:
            # What the bridge said last may still be unread, and explains more.
            self._wait(lambda: None, 0.5)
            raise self.close("The bridge went away.") from None

    def _ping(self) -> None:
        with contextlib.suppress(ScannerLostError):
            while not self._wait(lambda: None, _PING_EVERY):
                self._report()

    def _report(self) -> None:
        self._reported = self._received
        self._send({"type": "ping", "received": self._reported})

    def _listen(self) -> None:
        try:
            while True:
                self._take_message()
        except ValidationError as error:
            self.close(f"The bridge sent a malformed message. {explain(error.errors()[:3])}")
        except TimeoutError:
            self.close(f"The bridge was silent for {_SILENCE:g} s.")
        except OSError:
            self.close("The bridge went away.")
        except ScannerLostError as error:
            self.close(str(error))

    def _take_message(self) -> None:
        if not self._link.recv(1, socket.MSG_PEEK):
            raise ConnectionError
        magic, header_size, size = _PREFIX.unpack(self._receive(_PREFIX.size).data)
        if magic != _MAGIC:
            raise ScannerLostError("Something that is not an Axicon bridge connected.")
        if header_size > _MAX_HEADER:
            raise ScannerLostError(
                f"The bridge sent a header of {in_bytes(header_size)}, and the limit is "
                f"{in_bytes(_MAX_HEADER)}."
            )
        message = SAID.validate_json(self._receive(header_size).tobytes())
        if isinstance(message, Fault):
            raise ScannerLostError(f"The bridge failed: {message.message}")
        if isinstance(message, Hello) == bool(self._hello):
            raise ScannerLostError("A bridge must say hello first, and only once.")
        limit = {Hello: _MAX_WORKSPACE, Pass: self.pass_size}.get(type(message), 0)
        if size > limit or (isinstance(message, Pass) and size != limit):
            raise ScannerLostError(
                f"The bridge sent {size:,} bytes with its {message.type}, where "
                f"{limit:,} {'are due' if isinstance(message, Pass) else 'is the limit'}."
            )
        payload = self._receive(size)
        with self._changed:
            if isinstance(message, Hello):
                self._hello = message, payload.tobytes()
            elif isinstance(message, Done):
                self._answers[message.id] = message
            elif isinstance(message, Pass) and self._taking:
                self._passes.append(Delivery(message, payload, monotonic()))
            self._changed.notify_all()
            # A station that falls behind stops reading, and the bridge counts what it then drops.
            self._changed.wait_for(
                lambda: self._loss or (len(self._passes) - 1) * self.pass_size < _HELD_BYTES
            )

    def _receive(self, size: int) -> NDArray[np.uint8]:
        content, got = np.empty(size, np.uint8), 0
        while got < size:
            try:
                count = self._link.recv_into(content[got:].data)
            except ConnectionError:
                count = 0
            if not count:
                raise ScannerLostError(
                    f"A message from the bridge was cut off, after {got:,} of {size:,} bytes."
                )
            got, self._received = got + count, self._received + count
            window = self._hello and self._hello[0].window
            if window and self._received - self._reported >= window / 4:
                self._report()
        return content

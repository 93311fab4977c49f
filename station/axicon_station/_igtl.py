"""Live images by OpenIGTLink, for 3D Slicer and PLUS."""

import contextlib
import functools
import select
import socket
import threading
import time
from collections.abc import Callable
from typing import Self

from axicon_client._messages import FrameHeader
from axicon_station._igtl_message import image_message
from axicon_station._listening import listen

_MOST_CLIENTS = 16
_STALLED_AFTER = 60.0
_POLL = 0.2


class IgtlOutput:
    """Gives each client the newest frame, from a thread of its own. With no `port`, it is off."""

    def __init__(self, host: str, port: int | None) -> None:
        self._listener = listen(host, port, "OpenIGTLink") if port else None
        self._changed = threading.Condition()
        self._message: Callable[[], bytes] | None = None
        self._places = threading.Semaphore(_MOST_CLIENTS)
        self._closed = False

    def __enter__(self) -> Self:
        if self._listener:
            threading.Thread(None, self._accept, "igtl", (self._listener,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        if self._listener:
            self._listener.close()

    def publish(self, header: FrameHeader, pixels: bytes) -> None:
        """Offer a frame. It is packed only if a client takes it."""
        with self._changed:
            taken = time.time() - header.age
            self._message = functools.cache(lambda: image_message(header, pixels, taken))
            self._changed.notify_all()

    def _accept(self, listener: socket.socket) -> None:
        listener.settimeout(_POLL)
        while not self._closed:
            with contextlib.suppress(OSError):
                client, _ = listener.accept()
                if self._places.acquire(blocking=False):
                    threading.Thread(None, self._serve, "igtl", (client,), daemon=True).start()
                else:
                    client.close()

    def _serve(self, client: socket.socket) -> None:
        sent = None
        try:
            with contextlib.suppress(OSError), client:
                client.settimeout(_STALLED_AFTER)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while not self._closed:
                    # Slicer sends queries, and they would fill the socket if nobody read them.
                    if select.select([client], [], [], 0)[0] and not client.recv(1 << 20):
                        return
                    with self._changed:
                        if self._message is sent:
                            self._changed.wait(_POLL)
                        message = self._message
                    if message and message is not sent:
                        client.sendall((sent := message)())
        finally:
            self._places.release()

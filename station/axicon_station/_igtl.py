"""Live images by OpenIGTLink, for 3D Slicer and PLUS.

pyigtl packs the messages. Its own server takes over the signals, and serves one client.
"""

import contextlib
import functools
import math
import select
import socket
import threading
import time
from collections.abc import Callable
from typing import Self

import numpy as np

from axicon_client._messages import FrameHeader
from axicon_station._listening import listen

_DEVICE_NAME = "Axicon"
_DYNAMIC_RANGE = 60.0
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
            self._message = functools.cache(lambda: _pack(header, pixels, taken))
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


def _pack(header: FrameHeader, pixels: bytes, taken: float) -> bytes:
    """The image's axes are x, z and −y, in mm, which makes a right-handed set."""
    import pyigtl

    x, y, z = header.x, header.y, header.z
    shades = np.rint(255 + 255 * (np.arange(256) - 255) * header.step / _DYNAMIC_RANGE)
    levels = np.frombuffer(pixels, np.uint8, math.prod(header.shape))
    grey = shades.clip(0).astype(np.uint8).take(levels).reshape(z.count, -1, x.count)
    matrix = np.diag([1e3 * x.step, 1e3 * z.step, 1e3 * y.step if y else 1.0, 1.0])
    matrix[:3, 3] = 1e3 * x.start, 1e3 * z.start, -1e3 * y.positions[-1] if y else 0.0
    image = grey.transpose(1, 0, 2)[::-1]
    return bytes(pyigtl.ImageMessage(image, matrix, "lps", taken, _DEVICE_NAME).pack())

"""A link on loopback that can be made slow, deaf to uploads, or dead, or be cut at any byte."""

import contextlib
import math
import socket
import threading
import time

_PIECE = 4096


class Wire:
    """Relays its own `port` to another. `rate` holds answers to so many bits a second.

    `uploaded` counts the bytes that it has passed toward the server. It passes none past `hold_at`.
    `downloaded` counts those from the server. An answer is cut at each of `cut_answers_at`.
    """

    def __init__(self, port, rate=None):
        self._target, self.rate = ("127.0.0.1", int(port)), rate
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.dead = self.refuses_posts = False
        self.uploaded, self.hold_at, self._left_open = 0, math.inf, set()
        self.downloaded, self.cut_answers_at = 0, []
        self._sockets, self._free, self._lock = [self._listener], 0.0, threading.Lock()
        self._far_ends = []
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for end in self._sockets:
            _close(end)

    def cut(self, *, unnoticed=False):
        """End every connection. If that is `unnoticed`, the server's ends stay open and silent."""
        if unnoticed:
            self._left_open.update(self._far_ends)
        for end in self._sockets[1:]:
            self._end(end)

    def _end(self, end):
        if end not in self._left_open:
            _close(end)

    def _accept(self):
        while self._listener.fileno() >= 0:
            with contextlib.suppress(OSError):
                self._sockets.append(near := self._listener.accept()[0])
                try:
                    self._sockets.append(far := socket.create_connection(self._target))
                except OSError:
                    _close(near)
                    raise
                self._far_ends.append(far)
                for ends in ((near, far, False), (far, near, True)):
                    ends[1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._relay, args=ends, daemon=True).start()

    def _relay(self, source, sink, answering):
        with contextlib.suppress(OSError):
            while piece := source.recv(_PIECE if self.rate else 1 << 20):
                if self.refuses_posts and piece.startswith(b"POST"):
                    break
                while self.dead and source.fileno() >= 0:
                    time.sleep(0.02)
                while not answering and self.uploaded >= self.hold_at and source.fileno() >= 0:
                    time.sleep(0.02)
                if source.fileno() < 0:
                    break
                if not answering:
                    self.uploaded += len(piece)
                elif self.cut_answers_at and self.downloaded >= self.cut_answers_at[0]:
                    del self.cut_answers_at[0]
                    break
                else:
                    self.downloaded += len(piece)
                if answering and self.rate:
                    with self._lock:  # Every connection shares the one link.
                        start = max(self._free, time.monotonic() - 0.002)
                        self._free = due = start + 8 * len(piece) / self.rate
                    time.sleep(max(due - time.monotonic(), 0))
                sink.sendall(piece)
        self._end(source)
        self._end(sink)


def _close(end):
    with contextlib.suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
    end.close()

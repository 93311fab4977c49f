"""Stand-ins on loopback for what lies between a client and a server."""

import contextlib
import socket
import socketserver
import threading


class _Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, target_port):
        super().__init__(("127.0.0.1", 0), None)
        self._target, self.port = ("127.0.0.1", int(target_port)), self.server_address[1]
        self.url = f"http://127.0.0.1:{self.port}"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def finish_request(self, near, _):
        with contextlib.suppress(OSError):
            self.greet(near)
            with socket.create_connection(self._target) as far:
                threading.Thread(target=_pump, args=(near, far, bytes), daemon=True).start()
                _pump(far, near, self.passed)

    def greet(self, near):
        pass

    def passed(self, piece):
        return piece


def _pump(source, sink, passed):
    with contextlib.suppress(OSError):
        while piece := source.recv(1 << 16):
            sink.sendall(part := passed(piece))
            if len(part) < len(piece):
                break
    for end in (source, sink):
        with contextlib.suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)


class Cutter(_Relay):
    """Hangs up when it has `carried` each of `cuts` bytes of answers, and then calls `on_cut`.

    While it is `down`, it hangs up at once.
    """

    def __init__(self, target_port, cuts=(), on_cut=lambda: None):
        self.cuts, self.on_cut, self.carried, self.down = list(cuts), on_cut, 0, False
        super().__init__(target_port)

    def greet(self, near):
        if self.down:
            raise ConnectionError

    def passed(self, piece):
        if self.cuts and self.carried + len(piece) > self.cuts[0]:
            piece = piece[: self.cuts.pop(0) - self.carried]
            self.on_cut()
        self.carried += len(piece)
        return piece


class SocksProxy(_Relay):
    """SOCKS 5 (RFC 1928). It notes the hosts that are `asked` for, and leads only to its target."""

    def __init__(self, target_port):
        self.asked = []
        super().__init__(target_port)

    def greet(self, near):
        def take(count):
            return near.recv(count, socket.MSG_WAITALL)

        take(take(2)[1])
        near.sendall(b"\5\0")
        is_name = take(4)[3] == 3
        self.asked.append(take(take(1)[0]).decode() if is_name else socket.inet_ntoa(take(4)))
        take(2)
        near.sendall(b"\5\0\0\1" + bytes(6))


class TlsFront(_Relay):
    """Ends TLS, as a reverse proxy does."""

    def __init__(self, target_port, context):
        self._context = context
        super().__init__(target_port)

    def finish_request(self, near, address):
        with contextlib.suppress(OSError), self._context.wrap_socket(near, True) as secure:
            super().finish_request(secure, address)

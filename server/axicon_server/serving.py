"""Listening on a port, and running the app under uvicorn."""

import contextlib
import errno
import ipaddress
import socket
import sys

import uvicorn

from axicon import InputError
from axicon_server.app import create_app
from axicon_server.archive.archive import Archive
from axicon_server.settings import Settings


def listen(host: str, port: int) -> socket.socket:
    """Bind before anything starts, so that port 0 can be resolved and a busy port is one error."""
    try:
        family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        listener = socket.create_server(address, family=family)
        # asyncio does this only for its own sockets. Without it, each small answer waits 40 ms.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return listener
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"Port {port} is in use. Choose another with --port.") from error
        raise InputError(f"Cannot listen on {host}, port {port}: {error.strerror}.") from error


def local_url(listener: socket.socket) -> str:
    """Return the address by which this machine reaches the listener."""
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        host = "::1" if ":" in host else "127.0.0.1"
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def serve_forever(listener: socket.socket, settings: Settings, archive: Archive) -> None:
    """Print the link, and serve until a signal comes."""
    config = uvicorn.Config(
        create_app(settings, archive),
        log_level="warning",
        # Speckle hardly compresses, and trying costs more than reconstructing it.
        ws_per_message_deflate=False,
        ws_ping_interval=5,
        ws_ping_timeout=10,
        timeout_graceful_shutdown=3,
    )
    if not ipaddress.ip_address(listener.getsockname()[0]).is_loopback:
        print("Other machines can connect, and plain HTTP does not hide the key.", file=sys.stderr)
    link = f"{local_url(listener)}/#key={settings.key}"
    print(f"Axicon is running. Ctrl-C stops it. Open:\n\n  {link}\n", flush=True)
    with contextlib.suppress(KeyboardInterrupt):  # uvicorn raises it again once it has shut down.
        uvicorn.Server(config).run(sockets=[listener])

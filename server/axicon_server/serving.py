"""Listening on a port, and running the app under uvicorn."""

import contextlib
import errno
import ipaddress
import logging
import os
import signal
import socket
import threading
from types import FrameType
from urllib.parse import urlsplit

import uvicorn

import axicon
from axicon import InputError
from axicon_server.accounts.first_run import StartingSecrets
from axicon_server.app import create_app
from axicon_server.archive.archive import Archive
from axicon_server.event_loop import UVICORN_LOOP
from axicon_server.heaps import limit_heaps
from axicon_server.settings import Settings

_log = logging.getLogger(__name__)

_REQUEST_PATIENCE = 3
_STOP_PATIENCE = 15.0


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


def public_url(text: str) -> str:
    """Check `--url`."""
    with contextlib.suppress(ValueError):
        parts = urlsplit(text.strip())
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            usual = ":443" if parts.scheme == "https" else ":80"
            return f"{parts.scheme}://{parts.netloc.removesuffix(usual)}{parts.path.rstrip('/')}"
    raise InputError(f"--url is {text!r}. Give it as https://axicon.example.org.")


def announce(url: str, secrets: StartingSecrets) -> None:
    """Print the links. Their secrets lie after a #, which browsers send to no server."""
    link = f"{url}/#key={secrets.demo}" if secrets.demo else f"{url}/"
    lines = ["Axicon is running. Ctrl-C stops it. Open:", f"  {link}"]
    if secrets.setup:
        lines += ["There is no administrator yet. This link makes one, once:"]
        lines += [f"  {url}/#key={secrets.setup}"]
    print("\n\n".join(lines), end="\n\n", flush=True)


def serve_forever(listener: socket.socket, settings: Settings, archive: Archive) -> None:
    """Serve until a signal comes."""
    limit_heaps()
    config = uvicorn.Config(
        create_app(settings, archive),
        loop=UVICORN_LOOP,
        log_config=None,
        log_level="warning",
        forwarded_allow_ips=",".join(settings.trusted_proxies or ("127.0.0.1", "::1")),
        # Speckle hardly compresses, and trying costs more than reconstructing it.
        ws_per_message_deflate=False,
        ws_ping_interval=5,
        ws_ping_timeout=10,
        timeout_graceful_shutdown=_REQUEST_PATIENCE,
    )
    exposed = not ipaddress.ip_address(listener.getsockname()[0]).is_loopback
    if exposed and not settings.url.startswith("https:"):
        _log.warning("Other machines can connect, and plain HTTP hides no password.")
    _log.info("Started.", extra={"fields": {"version": axicon.__version__, "url": settings.url}})
    _Server(config).run(sockets=[listener])
    _log.info("Stopped.")


class _Server(uvicorn.Server):
    """Stops in a bounded time, and then returns, where uvicorn would raise the signal again."""

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        if not self.should_exit:
            self.should_exit = True
            deadline = threading.Timer(_STOP_PATIENCE, _abandon)
            deadline.daemon = True
            deadline.start()
        elif sig == signal.SIGINT:
            _abandon()


def _abandon() -> None:
    """End as a crash would. That loses nothing, and the children end when their pipes close."""
    _log.warning("Stopped without waiting. The next start clears up.")
    os._exit(1)

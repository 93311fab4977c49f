"""Opening a port for a protocol that has no authentication."""

import ipaddress
import logging
import socket

from axicon import InputError

_log = logging.getLogger(__name__)


def listen(host: str, port: int, what: str) -> socket.socket:
    """Return a listening socket, and warn if other machines can reach it."""
    if not isinstance(port, int) or not 0 < port < 65536:
        raise InputError(f"The port for {what} must be from 1 to 65535, not {port!r}.")
    try:
        family, *_, address = min(socket.getaddrinfo(str(host), port, type=socket.SOCK_STREAM))
        listener = socket.create_server(address, family=family)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise InputError(f"Cannot listen for {what} on {host}, port {port}: {cause}.") from error
    if not ipaddress.ip_address(address[0]).is_loopback:
        _log.warning("Any machine that reaches port %d can use it: %s has no password.", port, what)
    return listener

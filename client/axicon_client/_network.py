"""Which proxy and which certificates lead to a server.

The REST and WebSocket libraries each have rules of their own, so both are told what is chosen here.
"""

import contextlib
import ipaddress
import os
import ssl
import urllib.request
from urllib.parse import SplitResult, urlsplit

import httpx2

from axicon import InputError

_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")
_PORTS = {"http": 80, "https": 443, "socks5h": 1080}


def trusted_certificates() -> ssl.SSLContext:
    """Return the system's own store, unless `SSL_CERT_FILE` or `SSL_CERT_DIR` names another."""
    try:
        return httpx2.create_ssl_context()
    except OSError as error:
        raise InputError(
            f"SSL_CERT_FILE is {os.environ.get('SSL_CERT_FILE')!r}, which cannot be read as "
            f"certificates: {error.strerror}. Name a PEM file, or unset it."
        ) from error


def certificates_for(url: str | None) -> ssl.SSLContext | None:
    """Return `trusted_certificates` for an https address. The libraries refuse them for others."""
    return trusted_certificates() if url and url.startswith("https:") else None


def proxy_for(url: str) -> str | None:
    """Return the address of the proxy that the environment or the system gives for a server."""
    server, proxies = urlsplit(url), urllib.request.getproxies()
    kind = next((kind for kind in (server.scheme, "all") if proxies.get(kind)), None)
    if kind is None or _is_exempt(server, proxies.get("no", "")):
        return None
    with contextlib.suppress(ValueError):
        proxy = urlsplit(given if "://" in (given := proxies[kind]) else f"http://{given}")
        # A server behind a tunnel often has a name that only the far end can resolve.
        scheme = "socks5h" if proxy.scheme in ("socks", "socks5") else proxy.scheme
        if scheme in _PORTS and (host := proxy.hostname):
            user = f"{proxy.username}:{proxy.password or ''}@" if proxy.username else ""
            host = f"[{host}]" if ":" in host else host
            return f"{scheme}://{user}{host}:{proxy.port or _PORTS[scheme]}"
    raise InputError(  # Its value may hold a password.
        f"{kind.upper()}_PROXY is not a proxy that Axicon can use. Give it as http://host:port, "
        f"https://host:port or socks5://host:port, or add {server.hostname} to NO_PROXY."
    )


def _is_exempt(server: SplitResult, no_proxy: str) -> bool:
    host = server.hostname or ""
    if host in _THIS_MACHINE or urllib.request.proxy_bypass(server.netloc):
        return True
    for entry in map(str.strip, no_proxy.lower().split(",")):  # The forms that urllib lacks.
        name = entry.removeprefix(f"{server.scheme}://")
        if name in ("*", host, server.netloc) or (name[:2] == "*." and host.endswith(name[1:])):
            return True
        with contextlib.suppress(ValueError):
            if ipaddress.ip_address(host) in ipaddress.ip_network(name, strict=False):
                return True
    return False

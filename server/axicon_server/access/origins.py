"""Refusing requests that another site makes a browser send."""

import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import Scope

from axicon_server.settings import Settings


def host_fault(scope: Scope, settings: Settings) -> str | None:
    """Say why a Host is refused. A site could point its own name at us, and read our answers."""
    try:
        host = urlsplit(f"//{Headers(scope=scope).get('host', '')}").hostname or ""
    except ValueError:
        host = ""
    reached = (scope.get("server") or [None])[0]
    if host in ("localhost", reached, *settings.hosts) or _is_loopback(host):
        return None
    return f"This server does not answer to the name {host!r:.80}. Give it --url or --allow-host."


def origin_fault(scope: Scope, settings: Settings) -> str | None:
    """Say why a request is refused as another origin's. Only browsers send these headers.

    SameSite alone would let in another port of this machine, or another host of the university.
    """
    headers = Headers(scope=scope)
    own = f"{scope['scheme'].replace('ws', 'http')}://{headers.get('host')}"
    public = "{0.scheme}://{0.netloc}".format(urlsplit(settings.url))
    same_site = headers.get("sec-fetch-site", "none") in ("same-origin", "none")
    if same_site and headers.get("origin", own).lower() in (own.lower(), public.lower()):
        return None
    return "A page from another origin cannot use this server. Behind a proxy, give it --url."


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False

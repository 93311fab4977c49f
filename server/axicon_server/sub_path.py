"""Serving under a path, as in https://lab.example.org/axicon, which a proxy may strip or keep."""

from urllib.parse import quote, unquote, urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from axicon_client._messages import API

_OWN_FOLDERS = (f"{API}/", "/assets/")


class SubPath:
    """Takes the path of `url` off each request that has it, and puts it into each redirect."""

    def __init__(self, app: ASGIApp, url: str) -> None:
        self._app, self._prefix = app, unquote(urlsplit(url).path)
        self._host = urlsplit(url).hostname

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or not self._prefix:
            return await self._app(scope, receive, send)
        path, prefix = scope["path"], self._prefix
        if path == prefix and scope["type"] == "http":  # The viewer's addresses are relative.
            return await RedirectResponse(f"{quote(prefix)}/", 308)(scope, receive, send)
        has_prefix = path.startswith(f"{prefix}/") and not path.startswith(_OWN_FOLDERS)
        if has_prefix:
            scope = {**scope, "path": (path := path.removeprefix(prefix))}
            scope["raw_path"] = quote(path).encode()
        # A request to the server's own port, such as its own station's, passed no proxy.
        headers = Headers(scope=scope)
        by_name = headers.get("host", "").split(":")[0].lower() == self._host
        if not (has_prefix or by_name or "x-forwarded-for" in headers):
            return await self._app(scope, receive, send)

        async def send_prefixed(message: Message) -> None:
            if message["type"] == "http.response.start" and 300 <= message["status"] < 400:
                answer = MutableHeaders(scope=message)
                if target := answer.get("location"):
                    parts = urlsplit(target)._replace(scheme="", netloc="")
                    answer["location"] = quote(prefix) + parts.geturl()
            await send(message)

        return await self._app(scope, receive, send_prefixed)

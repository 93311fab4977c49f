"""The gate before every route: it finds who is asking, and asks again while they stay."""

import asyncio
import contextlib
import time

from fastapi import HTTPException, status
from fastapi.concurrency import run_in_threadpool
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from axicon import AxiconError
from axicon_client._messages import API
from axicon_server.access.caller import STRANGER, Caller, identify
from axicon_server.access.origins import host_fault, origin_fault
from axicon_server.access.tokens import digest
from axicon_server.archive.archive import Archive
from axicon_server.archive.view import Visit
from axicon_server.settings import Settings

MEMORY = 0.25
"""How long a caller is remembered, in s. A commit in this process ends that at once."""

_PUBLIC = f"{API}/auth/"
_RECHECK_EVERY = 1.5
_UNKNOWN = "Sign in, or give a key. This one is missing, wrong, expired or revoked."
_WITHDRAWN = "Your access was withdrawn."


def cookie_name(archive: Archive) -> str:
    """Browsers share cookies among a host's ports, so each server needs a name of its own."""
    return f"axicon-{digest(archive.identity)[:8]}"


class Gate:
    """Answers 401 under the API before any route sees a stranger's request."""

    def __init__(self, app: ASGIApp, settings: Settings, archive: Archive) -> None:
        self._app, self._settings, self._archive = app, settings, archive
        self._known: dict[str, Caller] = {}
        self._known_since = (0.0, 0)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        if fault := host_fault(scope, self._settings):
            return await _refusal(400, fault)(scope, receive, send)
        if not f"{scope['path']}/".startswith(f"{API}/"):
            return await self._app(scope, receive, send)
        connection = HTTPConnection(scope)
        secret, changes = self._offered_secret(connection), self._archive.access_changes
        try:
            caller = await self._identify(digest(secret)) if secret else STRANGER
        except AxiconError as error:
            return await _refusal(503, str(error))(scope, receive, send)
        public = scope["type"] == "http" and scope["path"].startswith(_PUBLIC)
        if caller is STRANGER and not public:
            return await _refusal(401, _UNKNOWN)(scope, receive, send)
        if fault := origin_fault(scope, self._settings):
            return await _refusal(403, fault)(scope, receive, send)
        visit = Visit(self._archive, caller, connection.client.host if connection.client else "")
        connection.state.visit = visit
        if public:
            return await self._app(scope, receive, send)
        return await _Escort(visit, digest(secret), changes, scope, receive, send).run(self._app)

    def _offered_secret(self, connection: HTTPConnection) -> str:
        if (authorization := connection.headers.get("authorization")) is None:
            return connection.cookies.get(cookie_name(self._archive), "")
        scheme, _, secret = authorization.partition(" ")
        return secret.strip() if scheme.lower() == "bearer" else ""

    async def _identify(self, secret_digest: str) -> Caller:
        since, commits = self._known_since
        if time.monotonic() - since > MEMORY or commits != self._archive.catalogue.commits:
            self._known, self._known_since = {}, (time.monotonic(), self._archive.catalogue.commits)
        if secret_digest not in (known := self._known):
            known[secret_digest] = await run_in_threadpool(self._look_up, secret_digest)
        return known[secret_digest]

    def _look_up(self, secret_digest: str) -> Caller:
        with self._archive.catalogue.reading() as session:
            return identify(session, secret_digest)


class _WithdrawnError(Exception):
    pass


class _Escort:
    """Ends a socket, a download or an upload whose key, account or share is revoked meanwhile.

    It cancels nothing, since a route's thread could not be stopped. It cuts what passes by.
    """

    def __init__(
        self,
        visit: Visit,
        secret_digest: str,
        changes_seen: int,
        scope: Scope,
        receive: Receive,
        send: Send,
    ) -> None:
        """`changes_seen` is the count of changes of access from before the caller was looked up."""
        self._visit, self._digest, self._scope = visit, secret_digest, scope
        self._receive, self._send = receive, send
        self._withdrawn = self._answering = False
        self._changes_seen = changes_seen

    async def run(self, app: ASGIApp) -> None:
        watching = asyncio.create_task(self._watch())
        try:
            await app(self._scope, self._guarded_receive, self._guarded_send)
        except* _WithdrawnError:
            pass
        except* asyncio.CancelledError:  # Only a shutdown cancels a request.
            if self._scope["type"] == "http" and not self._answering:
                stopping = _refusal(503, "The server is stopping. Send this again once it is back.")
                await stopping(self._scope, self._receive, self._send)
        finally:
            watching.cancel()

    async def _watch(self) -> None:
        while not self._withdrawn:
            await asyncio.sleep(_RECHECK_EVERY)
            await self._check()

    async def _check(self) -> None:
        changes = self._visit.archive.access_changes
        try:
            holds = await run_in_threadpool(self._visit.holds, self._digest)
        except AxiconError:  # A database that is away revokes nothing.
            holds = True
        self._changes_seen = max(self._changes_seen, changes)
        if not holds and not self._withdrawn:
            self._withdrawn = True
            if self._scope["type"] == "websocket":
                close = {"type": "websocket.close", "code": status.WS_1008_POLICY_VIOLATION}
                with contextlib.suppress(OSError, RuntimeError):  # It may be gone already.
                    await self._send(close | {"reason": _WITHDRAWN})

    async def _guarded_receive(self) -> Message:
        while self._scope["type"] == "http" and not self._answering:
            if self._withdrawn:
                raise HTTPException(403, _WITHDRAWN, headers={"Connection": "close"})
            with contextlib.suppress(TimeoutError):  # A sender that has stalled is cut off too.
                async with asyncio.timeout(_RECHECK_EVERY / 3):
                    return await self._receive()
        message = await self._receive()
        if self._withdrawn and message["type"] == "websocket.receive":
            return {"type": "websocket.disconnect", "code": status.WS_1008_POLICY_VIOLATION}
        return message

    async def _guarded_send(self, message: Message) -> None:
        is_stale = self._changes_seen != self._visit.archive.access_changes
        if is_stale and message["type"] == "websocket.send":  # Not one more live frame gets out.
            await self._check()
        if message["type"] == "http.response.start":
            self._answering = True
            message = {**message, "headers": [*message["headers"], (b"cache-control", b"no-store")]}
        elif self._withdrawn and message["type"] == "websocket.send":
            raise ConnectionError(_WITHDRAWN)
        elif self._withdrawn and message.get("more_body"):
            raise _WithdrawnError
        await self._send(message)


def _refusal(status_code: int, detail: str) -> JSONResponse:
    headers = {"WWW-Authenticate": "Bearer"} if status_code == 401 else None
    return JSONResponse({"detail": detail}, status_code, headers)

"""Counting, timing and logging each request."""

import logging
import time
from http import HTTPMethod

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from axicon_client._messages import API

_log = logging.getLogger(__name__)

_BUCKETS = (0.01, 0.05, 0.25, 1, 5, 30)


class Traffic:
    """One app's running totals. A label is a route's pattern, and never a caller's own text."""

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.requests = Counter(
            "axicon_requests", "Requests answered", ["method", "route", "status"], registry=registry
        )
        self.seconds = Histogram(
            "axicon_request_seconds",
            "Time from a request to the start of its answer",
            ["route"],
            buckets=_BUCKETS,
            registry=registry,
        )


class Tally:
    """Enters each request in the traffic as its answer begins, or as its socket is accepted."""

    def __init__(self, app: ASGIApp, traffic: Traffic) -> None:
        self._app, self._traffic = app, traffic

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        began, answered = time.monotonic(), False

        async def noting(message: Message) -> None:
            nonlocal answered
            if not answered:
                answered, unstated = True, 101 if message["type"] == "websocket.accept" else 403
                self._enter(scope, message.get("status", unstated), time.monotonic() - began)
            await send(message)

        try:
            await self._app(scope, receive, noting)
        except Exception:
            if not answered:
                self._enter(scope, 500, time.monotonic() - began)
            raise

    def _enter(self, scope: Scope, status: int, seconds: float) -> None:
        method, route = scope.get("method", "GET"), _route(scope)
        method = method if method in HTTPMethod.__members__ else "other"
        self._traffic.requests.labels(method, route, status).inc()
        self._traffic.seconds.labels(route).observe(seconds)
        visit = scope.get("state", {}).get("visit")
        fields = {
            "method": method,
            "path": scope["path"][:200],
            "route": route,
            "status": status,
            "seconds": round(seconds, 4),
            "caller": (visit and visit.caller.name) or None,
            "address": (scope.get("client") or [None])[0],
        }
        _log.info("%s %s %d", method, fields["path"], status, extra={"fields": fields})


def _route(scope: Scope) -> str:
    """A request that was refused before routing, or is for the viewer's files, has none."""
    pattern: str = getattr(scope.get("route"), "path_format", "")
    if not pattern or pattern == "/{path}":
        return "other"
    return API + pattern.removeprefix(API) if scope["path"].startswith(API) else pattern

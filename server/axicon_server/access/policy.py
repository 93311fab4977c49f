"""Which kinds of caller a route takes. Unless it says otherwise, that is people alone."""

from collections.abc import Callable
from typing import Any, TypeVar

from fastapi import HTTPException
from starlette.requests import HTTPConnection

from axicon_server.access.caller import CallerKind

_Endpoint = TypeVar("_Endpoint", bound=Callable[..., Any])

_OPEN_TO: dict[Callable[..., Any], tuple[CallerKind, ...]] = {}
_PEOPLE: tuple[CallerKind, ...] = ("user", "admin")
_REFUSALS = {
    "link": "A link only lets you look at its study.",
    "station": "A station's key does a station's work, and nothing else.",
}


def _open_to(*kinds: CallerKind) -> Callable[[_Endpoint], _Endpoint]:
    def mark(endpoint: _Endpoint) -> _Endpoint:
        _OPEN_TO[endpoint] = kinds
        return endpoint

    return mark


for_links_too = _open_to("link", *_PEOPLE)
for_administrators = _open_to("admin")
for_stations = _open_to("station", "admin")


async def check_kind(connection: HTTPConnection) -> None:
    """Refuse a caller of another kind. Every route behind the gate depends on this."""
    kind, kinds = (
        connection.state.visit.caller.kind,
        _OPEN_TO.get(connection.scope["endpoint"], _PEOPLE),
    )
    if kind not in kinds:
        needed = "a station's key" if "station" in kinds else "an administrator"
        raise HTTPException(403, _REFUSALS.get(kind, f"This takes {needed}."))

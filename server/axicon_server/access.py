"""The server's secret, and the gate that asks for it."""

import secrets
from pathlib import Path

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from axicon import FileError
from axicon._files import write_durably
from axicon_client._endpoint import KEY_PATTERN
from axicon_client._messages import API

SUBPROTOCOL = "axicon"

# A browser cannot put a header on a WebSocket, and URLs get logged. It offers the key as a second
# subprotocol instead.
_KEY_PREFIX = "key."
_SHORTEST_KEY = 20


def load_key(path: Path) -> str:
    """Return the secret kept at `path`, making it and the data directory on the first run."""
    data_dir = path.parent
    try:
        if not path.exists():
            data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_durably(path, secrets.token_urlsafe(32).encode(), mode=0o600)
        key = path.read_text("utf-8-sig", errors="replace").strip()
    except OSError as error:
        raise FileError(f"Cannot use the data directory {data_dir}: {error.strerror}.") from error
    if len(key) < _SHORTEST_KEY or not KEY_PATTERN.fullmatch(key):
        raise FileError(f"{path} does not hold a usable secret. Delete it to get a new one.")
    return key


class RequireKey:
    """Answers 401 to anything under the API that lacks the key, before any route sees it."""

    def __init__(self, app: ASGIApp, key: str) -> None:
        self._app = app
        self._key = key.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        guarded = scope["type"] != "lifespan" and f"{scope['path']}/".startswith(f"{API}/")
        if guarded and not secrets.compare_digest(_offered_key(scope).encode(), self._key):
            refusal = JSONResponse(
                {"detail": "The key is missing or wrong. It is in the server's link."},
                status_code=401,
                headers={"WWW-Authenticate": "Bearer"},
            )
            await refusal(scope, receive, send)
        else:
            await self._app(scope, receive, send)


def _offered_key(scope: Scope) -> str:
    scheme, _, key = Headers(scope=scope).get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return key.strip()
    offers: list[str] = scope.get("subprotocols", [])
    keys = (offer.removeprefix(_KEY_PREFIX) for offer in offers if offer.startswith(_KEY_PREFIX))
    return next(keys, "")

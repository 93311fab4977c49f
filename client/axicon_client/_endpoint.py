"""A server's address and key, and WebSockets to it."""

import contextlib
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import parse_qs, urlsplit

from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.sync.client import ClientConnection, connect

from axicon import InputError
from axicon_client._errors import AccessError, ScannerOfflineError, ServerError, UnreachableError
from axicon_client._messages import API, SCANNER_OFFLINE
from axicon_client._network import certificates_for, proxy_for

REFUSED = 1008
"""The code with which the server closes a socket that it will not serve."""

_KEY_PATTERN = re.compile(r"[A-Za-z0-9._~-]+")


@dataclass(frozen=True)
class Endpoint:
    """Where a server is, and the key that it wants."""

    url: str
    key: str = field(repr=False)
    proxy: str | None = field(default=None, repr=False)

    @classmethod
    def of(cls, url: str, key: str | None) -> Self:
        """Check an address. With no `key`, it must be a link that holds one."""
        address, _, fragment = url.strip().partition("#")
        try:
            parts = urlsplit(address)
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not valid:
            raise InputError(
                f"{address!r} is not a server's address, such as http://127.0.0.1:8470."
            )
        key = (parse_qs(fragment).get("key", [""])[0] if key is None else key).strip()
        if not _KEY_PATTERN.fullmatch(key):
            raise AccessError(
                "The key is missing or malformed. The viewer and `axicon keys create` make one."
            )
        url = f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/')}"
        return cls(url, key, proxy_for(url))

    @property
    def headers(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.key}"}

    @contextlib.contextmanager
    def websocket(self, route: str) -> Iterator[ClientConnection]:
        """Open a route of the API. Whatever goes wrong with it becomes a `ServerError`."""
        with contextlib.ExitStack() as stack:
            try:
                connection = stack.enter_context(
                    connect(
                        f"ws{self.url.removeprefix('http')}{API}{route}",
                        additional_headers=self.headers,
                        compression=None,
                        ssl=certificates_for(self.url),
                        proxy=self.proxy,
                        proxy_ssl=certificates_for(self.proxy),
                        ping_interval=5,
                        ping_timeout=10,
                        close_timeout=2,
                        max_size=None,
                        max_queue=None,
                    )
                )
            except InvalidStatus as error:
                raise refusal(error.response.status_code, bytes(error.response.body)) from None
            except (OSError, WebSocketException) as error:
                raise self.unreachable(error) from error
            try:
                yield connection
            except WebSocketException as error:
                if (
                    isinstance(error, ConnectionClosed)
                    and error.rcvd
                    and error.rcvd.code == REFUSED
                ):
                    raise AccessError(error.rcvd.reason) from None
                raise UnreachableError(f"Lost the server at {self.url}: {error}.") from error

    def unreachable(self, cause: Exception) -> UnreachableError:
        way = f" through the proxy at {self.proxy.rpartition('@')[2]}" if self.proxy else ""
        return UnreachableError(f"Cannot reach a server at {self.url}{way}: {cause}.")


def refusal(status: int, body: bytes) -> ServerError:
    """Return the error for an HTTP answer that is not a success."""
    try:
        answer = json.loads(body)
        detail, code = str(answer["detail"]), answer.get("code")
    except (ValueError, KeyError, TypeError):
        detail, code = f"The server answered with HTTP status {status}.", None
    kind = ScannerOfflineError if code == SCANNER_OFFLINE else ServerError
    error = AccessError(detail) if status in (401, 403) else kind(detail)
    error.status = status
    return error

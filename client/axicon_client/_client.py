"""The client."""

from collections.abc import Generator
from typing import Any, Self
from urllib.parse import quote

import httpx2

from axicon._quantities import finite
from axicon_client._endpoint import Endpoint, refusal
from axicon_client._errors import ScannerOfflineError
from axicon_client._frames import Frame, decode
from axicon_client._messages import API, NEXT, Scanner


class Client:
    """A connection to a lab's server.

    Parameters
    ----------
    url
        The server's address, such as "http://127.0.0.1:8470".
    key
        Its secret. Leave it out if `url` is the whole link that the server printed.
    timeout
        How long to wait for an answer, in s.
    """

    def __init__(self, url: str, key: str | None = None, *, timeout: float = 90.0) -> None:
        self._endpoint = Endpoint.of(url, key)
        self._http = httpx2.Client(
            base_url=self._endpoint.url + API,
            headers=self._endpoint.headers,
            timeout=timeout,
            trust_env=not self._endpoint.is_local,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the connection."""
        self._http.close()

    def scanners(self) -> list[Scanner]:
        """Return every scanner that the server knows, offline ones included."""
        return [Scanner.model_validate(item) for item in self._request("GET", "/scanners")]

    def configure(self, scanner_id: str, **settings: object) -> Scanner:
        """Change some of a scanner's `Settings`, and return it once they are in force."""
        body = {
            name: value if value is None or isinstance(value, str) else _number(name, value)
            for name, value in settings.items()
        }
        return Scanner.model_validate(
            self._request("PATCH", f"{_route(scanner_id)}/settings", body)
        )

    def live(self, scanner_id: str) -> Generator[Frame, None, None]:
        """Yield the scanner's newest frame each time that one is asked for, and never one twice.

        It waits while the scanner starts, and raises `ScannerOfflineError` if it stops.
        """
        with self._endpoint.websocket(f"{_route(scanner_id)}/live") as connection:
            connection.send(NEXT)
            while True:
                message = connection.recv()
                if isinstance(message, bytes):
                    yield decode(message)
                    connection.send(NEXT)
                elif (scanner := Scanner.model_validate_json(message)).state in (
                    "failed",
                    "offline",
                ):
                    raise ScannerOfflineError(f"{scanner.name}: {scanner.message}")

    def _request(self, method: str, route: str, body: object = None) -> Any:
        try:
            response = self._http.request(method, route, json=body)
        except httpx2.TransportError as error:
            raise self._endpoint.unreachable(error) from error
        if not response.is_success:
            raise refusal(response.status_code, response.content)
        return response.json()


def _route(scanner_id: str) -> str:
    return f"/scanners/{quote(scanner_id, safe='')}"


def _number(name: str, value: object) -> float:
    number = finite(name, value)
    return int(number) if number.is_integer() else number

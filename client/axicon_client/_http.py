"""Requests to the REST API. Whatever goes wrong with one becomes a `ServerError`."""

import contextlib
import datetime
import json
import random
import re
import time
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote

import httpx2
import numpy as np
from pydantic import BaseModel
from socksio import SOCKSError

from axicon import InputError
from axicon_client._endpoint import Endpoint, refusal
from axicon_client._messages import API
from axicon_client._network import certificates_for, trusted_certificates


def route(*parts: str) -> str:
    """Return a path whose parts stay parts, whatever they hold."""
    for part in parts:
        if not isinstance(part, str) or not part.strip("."):
            raise InputError(f"An id must be text, such as study.id, not {part!r:.60}.")
    return "".join(f"/{quote(part, safe='')}" for part in parts)


class Http:
    """A pool of connections to one server. Values that are None are left out of a request."""

    def __init__(self, endpoint: Endpoint, timeout: float) -> None:
        self.endpoint = endpoint
        self.timeout = timeout
        proxy = endpoint.proxy
        self._pool = httpx2.Client(
            base_url=endpoint.url + API,
            headers=endpoint.headers,
            timeout=timeout,
            trust_env=False,
            proxy=httpx2.Proxy(proxy, ssl_context=certificates_for(proxy)) if proxy else None,
            verify=trusted_certificates(),
        )

    def close(self) -> None:
        self._pool.close()

    def json(
        self, method: str, path: str, body: Mapping[str, Any] | None = None, **query: Any
    ) -> Any:
        """Send JSON, and return the JSON that comes back, if any."""
        return json.loads(self.exchange(method, path, body, **query) or b"null")

    def exchange(
        self, method: str, path: str, body: Mapping[str, Any] | None, **query: Any
    ) -> bytes:
        """Send JSON, and return the body that comes back."""
        text = None if body is None else json.dumps(_given(body), default=_plain)
        headers = {"Content-Type": "application/json"}
        with self.stream(method, path, query, content=text, headers=headers) as response:
            return response.read()

    def content(self, path: str, **query: Any) -> bytes:
        """Return the body of a GET."""
        with self.stream("GET", path, query) as response:
            return response.read()

    @contextlib.contextmanager
    def stream(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any] | None = None,
        *,
        patient: bool = False,
        longer: float = 0.0,
        **request: Any,
    ) -> Iterator[httpx2.Response]:
        """Yield a successful answer whose body is unread.

        A `patient` one may take any time, and another so many seconds `longer` than usual. A server
        that is busy says when to ask again, and is asked until the timeout has passed.
        """
        timeout = httpx2.Timeout(self.timeout, read=None if patient else self.timeout + longer)
        params = json.loads(json.dumps(_given(query or {}), default=_plain))
        can_repeat = isinstance(request.get("content"), str | bytes | None)
        deadline = time.monotonic() + self.timeout
        try:
            while True:
                with self._pool.stream(
                    method, path, params=params, timeout=timeout, **request
                ) as response:
                    if response.is_success:
                        yield response
                        return
                    body, pause = response.read(), _pause_asked(response)
                if pause is None or not can_repeat or time.monotonic() + pause > deadline:
                    raise refusal(response.status_code, body)
                time.sleep(pause)
        except (httpx2.TransportError, SOCKSError) as error:
            raise self.endpoint.unreachable(error) from error


def _pause_asked(response: httpx2.Response) -> float | None:
    """Return the seconds to wait, with a little more so that the refused do not return together."""
    seconds = response.headers.get("Retry-After", "")
    if response.status_code != 503 or not re.fullmatch("[0-9]{1,6}", seconds):
        return None
    return max(int(seconds), 0.1) * random.SystemRandom().uniform(1, 1.5)


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, BaseModel):
        return value.model_dump()
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, set | frozenset):
        return list(value)
    raise InputError(f"{value!r:.60} cannot be sent to the server. Give numbers, text or lists.")

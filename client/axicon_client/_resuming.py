"""Fetching an answer over a link that may be cut, without ever joining two versions of it."""

import contextlib
import re
import time
from collections.abc import Mapping
from typing import Any, BinaryIO

import httpx2

from axicon_client._errors import ServerError, UnreachableError
from axicon_client._http import Http

_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 3.0
# What a proxy answers while the server restarts, and the server as it stops.
_AWAY = (502, 503, 504)
# To resume, the server may have to read what came before. It reads at least so many bytes a second.
_SLOWEST_READING = 10_000_000


class Fetch:
    """A GET into a file. If the file holds the answer's start, `tag` is the ETag of that start."""

    def __init__(
        self,
        http: Http,
        path: str,
        query: Mapping[str, Any],
        file: BinaryIO,
        tag: str | None = None,
    ) -> None:
        self._http, self._path, self._query, self._file, self.tag = http, path, query, file, tag
        self._answered = False

    def run(self, *, expected: bool = False) -> None:
        """Try until it is whole, or no new byte has come within the client's timeout.

        A server that never answered is not waited for, unless it is `expected` to.
        """
        most, deadline, pause = -1, 0.0, _FIRST_PAUSE
        while True:
            try:
                if self._attempt():
                    return
                continue
            except ServerError as error:
                is_away = isinstance(error, UnreachableError) or error.status in _AWAY
                if not (is_away and (self._answered or expected)):
                    raise
                if (size := self._file.tell()) > most:
                    most, pause = size, _FIRST_PAUSE
                    deadline = time.monotonic() + self._http.timeout
                if time.monotonic() > deadline:
                    raise UnreachableError(f"The download was cut off. {error}") from error
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _attempt(self) -> bool:
        """Return False if what the file held was of no use, and has been dropped."""
        start = self._file.tell() if self.tag else 0
        headers = {"Accept-Encoding": "identity"}  # Ranges count the bytes as they are sent.
        if self.tag and start:
            headers |= {"Range": f"bytes={start}-", "If-Range": self.tag}
        more: dict[str, Any] = {"headers": headers, "longer": start / _SLOWEST_READING}
        with contextlib.ExitStack() as stack:
            try:
                answer = stack.enter_context(
                    self._http.stream("GET", self._path, self._query, **more)
                )
            except ServerError as error:
                if error.status != 416 or not start:
                    raise
                self._start_again(None)
                return False
            self._answered = True
            if answer.status_code != 206:
                self._start_again(_strong_tag(answer))
            elif not start:
                raise ServerError("A part of the file came, though all was asked for.")
            elif not self._continues(answer, start):
                self._start_again(None)
                return False
            self._file.writelines(answer.iter_bytes())
        return True

    def _continues(self, answer: httpx2.Response, start: int) -> bool:
        """A proxy may cut a range from a new version without heeding `If-Range`."""
        found = re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", answer.headers.get("Content-Range", ""))
        first, last, size = map(int, found.groups()) if found else (None, 0, 0)
        return (_strong_tag(answer), first, last + 1) == (self.tag, start, size)

    def _start_again(self, tag: str | None) -> None:
        self._file.seek(0)
        self._file.truncate()
        self.tag = tag


def _strong_tag(answer: httpx2.Response) -> str | None:
    tag: str = answer.headers.get("ETag", "")
    return tag if tag.startswith('"') and "Content-Encoding" not in answer.headers else None

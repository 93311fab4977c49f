"""Fetching files and arrays, without holding more of them than is asked for."""

import contextlib
import io
import math
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import httpx2
import numpy as np
from numpy.typing import NDArray

from axicon import FileError
from axicon._files import replacing
from axicon._formats.writers.series import Progress
from axicon._memory import require_memory
from axicon_client._errors import ServerError
from axicon_client._http import Http, route
from axicon_client._records import Export

# The server checks an answer of this size whole before it sends any of it.
_REQUEST_SIZE = 32_000_000


def download(http: Http, path: str, file: Path, **query: Any) -> None:
    """Save an answer. A failure leaves no file, and any old one intact."""
    try:
        with http.stream("GET", path, query) as response, replacing(file) as stream:
            try:
                stream.writelines(response.iter_bytes())
            except httpx2.RemoteProtocolError as error:
                raise ServerError(
                    "The download was cut off: the server stopped, or it met damaged data, which "
                    "its log and `axicon check` then name."
                ) from error
    except OSError as error:
        raise FileError(f"Cannot write {file}: {error.strerror}.") from error


def export(
    http: Http, path: str, body: Mapping[str, Any] | None, file: Path, progress: Progress | None
) -> None:
    """Have the server write a file, and fetch it. `progress` is told of thousandths."""
    state = Export(**http.json("POST", f"{path}/exports", body))
    with dropping(http, own := route("exports", state.id)):
        while True:
            if state.state == "failed":
                raise ServerError(state.message)
            if progress:
                progress(round(1000 * state.progress), 1000)
            if state.state == "done":
                break
            time.sleep(0.1)
            state = Export(**http.json("GET", own))
        download(http, f"{own}/file", file)


@contextlib.contextmanager
def dropping(http: Http, path: str) -> Iterator[None]:
    try:
        yield
    finally:
        with contextlib.suppress(ServerError):
            http.json("DELETE", path)


def read_frames(
    http: Http, path: str, field: str, n_frames: int, start: int, stop: int | None, step: int
) -> NDArray[Any]:
    """Return frames of a stored array, fetched a part at a time."""

    def fetch(start: int, stop: int) -> NDArray[Any]:
        answer = http.content(path, field=field, start=start, stop=stop, step=step)
        return np.asarray(np.load(io.BytesIO(answer)))

    stop = n_frames if stop is None else stop
    whole = all(isinstance(number, int | np.integer) for number in (start, stop, step))
    if not (whole and 0 <= start < stop <= n_frames and step > 0):
        return fetch(start, stop)  # The server says what is wrong.
    rows, first = range(start, stop, step), fetch(start, start + 1)
    require_memory(
        len(rows) * first.nbytes, f"Reading {len(rows):,} frames", "Give start and stop."
    )
    frames = np.empty((len(rows), *first.shape[1:]), first.dtype)
    frames[:1] = first
    count = math.ceil(_REQUEST_SIZE / first.nbytes)
    for place in range(1, len(rows), count):
        part = rows[place : place + count]
        frames[place : place + count] = fetch(part[0], part[-1] + 1)
    return frames

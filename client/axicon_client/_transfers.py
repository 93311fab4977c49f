"""Moving files and arrays, without holding more of them than is asked for."""

import contextlib
import io
import math
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import httpx2
import numpy as np
from numpy.typing import NDArray

from axicon import FileError, TooLargeError
from axicon._files import in_bytes, replacing
from axicon._formats.stored import is_study_archive
from axicon._formats.writers.series import Progress
from axicon._memory import require_memory
from axicon_client._errors import ServerError
from axicon_client._http import Http, route
from axicon_client._records import Export, Import, Imported, ServerLimits

_PIECE_SIZE = 1 << 20
# The server checks an answer of this size whole before it sends any of it.
_REQUEST_SIZE = 32_000_000


def upload(
    http: Http, path: str, file: Path, query: Mapping[str, Any], progress: Progress | None
) -> bytes:
    """Stream a file as a request's body, and return the answer."""

    def pieces(stream: BinaryIO, size: int) -> Iterator[bytes]:
        while stream.tell() < size:
            if not (piece := stream.read(min(_PIECE_SIZE, size - stream.tell()))):
                raise FileError(f"{file} shrank while it was being uploaded.")
            yield piece
            if progress:
                progress(stream.tell(), size)

    limit = ServerLimits.model_validate(http.json("GET", "/limits")).max_upload
    try:
        with file.open("rb") as stream:
            if (size := file.stat().st_size) > limit:
                raise TooLargeError(
                    f"{file.name} is {in_bytes(size)}, and the server's limit is {in_bytes(limit)}."
                )
            headers = {"Content-Length": str(size), "Content-Type": "application/octet-stream"}
            with http.stream(
                "POST", path, query, patient=True, content=pieces(stream, size), headers=headers
            ) as response:
                return response.read()
    except OSError as error:
        raise FileError(f"Cannot read {file}: {error.strerror}.") from error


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
    with _dropping(http, own := route("exports", state.id)):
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


def import_study(http: Http, file: Path, progress: Progress | None) -> str:
    """Send the archive of a study, and return the new study's id."""
    if file.exists() and not is_study_archive(file):
        raise FileError(f"{file.name} is not the archive of a study, or is cut off.")
    staged = Import.model_validate_json(
        upload(http, "/imports", file, {"name": file.name}, progress)
    )
    own = route("imports", staged.id)
    with (
        _dropping(http, own),
        http.stream("POST", f"{own}/accept", patient=True, json={}) as response,
    ):
        return Imported.model_validate_json(response.read()).study_id


@contextlib.contextmanager
def _dropping(http: Http, path: str) -> Iterator[None]:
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

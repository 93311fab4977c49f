"""Fetching files and arrays, without holding more of them than is asked for."""

import contextlib
import glob
import io
import math
import os
import re
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from axicon import FileError
from axicon._files import in_bytes, replace, replacing, replacing_path
from axicon._formats.writers.series import Progress
from axicon._memory import require_memory
from axicon_client._errors import ServerError, UnreachableError
from axicon_client._http import Http, route
from axicon_client._records import Export
from axicon_client._resuming import Fetch

# The server checks an answer of this size whole before it sends any of it.
_REQUEST_SIZE = 32_000_000
_TAG = "[0-9a-f]{32}"


def download(http: Http, path: str, file: Path, **query: Any) -> None:
    """Save an answer. A failure leaves any old file intact.

    If the server stays out of reach, what has come is kept beside `file` for the next call.
    """
    try:
        with replacing_path(file) as partial:
            tag = _take_up(file, partial)
            with partial.open("r+b" if tag else "xb") as stream:
                stream.seek(0, os.SEEK_END)
                try:
                    (fetch := Fetch(http, path, query, stream, tag)).run()
                except UnreachableError as error:
                    if not (kept := _put_aside(stream, partial, file, fetch.tag)):
                        raise
                    raise UnreachableError(
                        f"{error} The first {in_bytes(kept.stat().st_size)} are in {kept.name}. "
                        "Download it to the same file again, and it resumes."
                    ) from error
    except OSError as error:
        raise FileError(f"Cannot write {file}: {error.strerror}.") from error


def _put_aside(stream: BinaryIO, partial: Path, file: Path, tag: str | None) -> Path | None:
    """Keep a file's start under a name that holds its ETag, and return that name."""
    if not (stream.tell() and tag and re.fullmatch(_TAG, tag := tag.strip('"'))):
        return None
    stream.flush()
    os.fsync(stream.fileno())
    stream.close()  # Windows renames no open file.
    with contextlib.suppress(OSError):  # The name may be too long.
        replace(partial, kept := file.with_name(f"{file.name}.{tag}.part"))
        return kept
    return None


def _take_up(file: Path, partial: Path) -> str | None:
    """Move what `_put_aside` kept to `partial`, so that only one call has it. Return its ETag."""
    for kept in file.parent.glob(f"{glob.escape(file.name)}.*.part"):
        if re.fullmatch(_TAG, tag := kept.stem.removeprefix(f"{file.name}.")):
            with contextlib.suppress(FileNotFoundError):
                replace(kept, partial)
                return f'"{tag}"'
    return None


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
        try:
            # Each export is a new file, so no part of this one is kept for a later call.
            with replacing(file) as stream:
                Fetch(http, f"{own}/file", {}, stream).run(expected=True)
        except OSError as error:
            raise FileError(f"Cannot write {file}: {error.strerror}.") from error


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
        query = {"field": field, "start": start, "stop": stop, "step": step}
        Fetch(http, path, query, answer := io.BytesIO()).run(expected=True)
        answer.seek(0)
        return np.asarray(np.load(answer))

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

"""Sending files to the server by the tus protocol, which goes on after a cut."""

import base64
import contextlib
import hashlib
import os
import threading
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from axicon import FileError, TooLargeError
from axicon._files import in_bytes
from axicon._formats.description import Description
from axicon._formats.stored import is_study_archive
from axicon._formats.writers.series import Progress
from axicon_client._errors import ServerError, UnreachableError
from axicon_client._http import Http, route
from axicon_client._records import Imported, Recording, ServerLimits
from axicon_client._tus import HASH_DIFFERS, TUS_BODY, TUS_VERSION, UnfinishedUpload

PATIENCE = 120.0
"""How long to keep trying while the server is away, in s. A restart takes less."""

_PIECE_SIZE = 1 << 20
_REQUEST_SIZE = 64 << 20
_MOST_BEGINNINGS = 3
_BUSY, _CUT = (409, 423, 429), (408, 502, 503, 504)

# Threads that send the same file must not take up each other's uploads.
_taken: set[str] = set()
_taking = threading.Lock()


def upload_file(
    http: Http, study_id: str, file: Path, description: Description, progress: Progress | None
) -> Recording:
    """Store a file of channel data in a study."""
    route(study_id)  # It refuses what is no id. With none, the file would make a study itself.
    if is_study_archive(file):
        raise FileError(f"{file.name} is a whole study. Use import_study, or upload it alone.")
    options = description.model_dump(mode="json", exclude_none=True)
    made = _upload(http, file, {"study_id": study_id, "options": options}, progress)
    return Recording(**http.json("GET", route("recordings", str(made.recording_id))))


def import_study(http: Http, file: Path, progress: Progress | None) -> str:
    """Send the archive of a study, and return the new study's id."""
    if file.exists() and not is_study_archive(file):
        raise FileError(f"{file.name} is not the archive of a study, or is cut off.")
    return _upload(http, file, {}, progress).study_id


def unfinished_uploads(http: Http) -> list[UnfinishedUpload]:
    """Return the caller's uploads that can be resumed."""
    try:
        return [UnfinishedUpload(**item) for item in http.json("GET", "/uploads")]
    except ServerError as error:
        if error.status == 404:
            raise ServerError("This server is older than the client. Update it first.") from error
        raise


def is_upload_of(upload: UnfinishedUpload, file: Path) -> bool:
    """Say whether it seems to be this file's. The hash settles that at the end."""
    with contextlib.suppress(OSError):
        name = " ".join(file.name.split())  # As the server keeps it.
        return (upload.name, upload.size, upload.modified) == (name, *_stamp(file.stat()))
    return False


def _stamp(facts: os.stat_result) -> tuple[int, str]:
    """Return the size, and the time of the last change in ms, as a browser gives it."""
    return facts.st_size, str(facts.st_mtime_ns // 1_000_000)


def _upload(http: Http, file: Path, how: dict[str, Any], progress: Progress | None) -> Imported:
    limit = ServerLimits.model_validate(http.json("GET", "/limits")).max_upload
    try:
        with file.open("rb") as stream, contextlib.ExitStack() as stack:
            if (size := file.stat().st_size) > limit:
                raise TooLargeError(
                    f"{file.name} is {in_bytes(size)}, and the server's limit is {in_bytes(limit)}."
                )
            sending = _Sending(http, file, stream, how, progress)
            stack.callback(sending.let_go)
            return sending.run()
    except OSError as error:
        raise FileError(f"Cannot read {file}: {error.strerror}.") from error


class _Sending:
    """One file on its way. After a cut, each attempt asks the server how far it came."""

    def __init__(
        self,
        http: Http,
        file: Path,
        stream: BinaryIO,
        how: dict[str, Any],
        progress: Progress | None,
    ) -> None:
        self._http, self._file, self._stream, self._how = http, file, stream, how
        self._progress = progress or (lambda *_: None)
        self._size, self._modified = _stamp(file.stat())
        self._id, self._offset, self._n_beginnings = "", 0, 0
        self._digest, self._n_hashed = hashlib.sha256(), 0
        self._unfit: set[str] = set()
        self._failing_since: float | None = None

    def run(self) -> Imported:
        """Only an upload that is given up for want of a server, or by Ctrl-C, is left there."""
        while True:
            try:
                made = self._attempt()
            except (ServerError, FileError) as error:
                if self._should_repeat(error):
                    continue
                self._discard()
                raise
            self._discard()
            return made

    def let_go(self) -> None:
        _taken.discard(self._id)
        self._id = ""

    def _attempt(self) -> Imported:
        if not self._id and not self._take_up():
            self._begin()
        self._advance(self._tus("HEAD", route("uploads", self._id)))
        if self._offset:
            self._progress(self._offset, self._size)
        while self._offset < self._size:
            self._send_part()
        self._hash_up_to(self._size)
        if _stamp(os.fstat(self._stream.fileno())) != (self._size, self._modified):
            raise FileError(f"{self._file} changed while it was being uploaded.")
        self._post(route("uploads", self._id, "finish"), {"sha256": self._digest.hexdigest()})
        answer = self._post(route("imports", self._id, "accept"), self._how)
        return Imported.model_validate_json(answer)

    def _should_repeat(self, error: Exception) -> bool:
        """Wait, if the error may pass. Raise once the server has been away for too long."""
        status, now = getattr(error, "status", None), time.monotonic()
        if status in (404, HASH_DIFFERS):
            return self._may_begin_again(status)
        if not (isinstance(error, UnreachableError) or status in _BUSY + _CUT):
            return False
        if self._failing_since is None or status in _BUSY:
            self._failing_since = now
        if (away := now - self._failing_since) > PATIENCE:
            raise UnreachableError(
                f"{error} The server has {in_bytes(self._offset)} or more of {self._file.name}. "
                "Upload it again within a day, and it goes on from there."
            ) from error
        time.sleep(1.0 if status in _BUSY else min(0.1 + away / 2, 3.0))
        return True

    def _may_begin_again(self, status: int) -> bool:
        """The upload was another file's, the server has dropped it, or else the study has gone."""
        self._n_beginnings += 1
        if self._n_beginnings >= _MOST_BEGINNINGS:
            return False
        if status == HASH_DIFFERS:
            self._unfit.add(self._id)
        self.let_go()
        return True

    def _take_up(self) -> bool:
        uploads = [u for u in unfinished_uploads(self._http) if is_upload_of(u, self._file)]
        with _taking:
            if free := [upload for upload in uploads if upload.id not in _taken | self._unfit]:
                self._id = max(free, key=lambda upload: upload.offset).id
                _taken.add(self._id)
        return bool(free)

    def _begin(self) -> None:
        metadata = {"filename": self._file.name, "modified": self._modified}
        if study_id := self._how.get("study_id"):
            metadata["study_id"] = study_id
        pairs = (
            f"{key} {base64.b64encode(value.encode(errors='replace')).decode()}"
            for key, value in metadata.items()
        )
        headers = {"Upload-Length": str(self._size), "Upload-Metadata": ",".join(pairs)}
        with _taking:
            self._id = self._tus("POST", "/uploads", headers)["Location"].rpartition("/")[2]
            _taken.add(self._id)

    def _send_part(self) -> None:
        start, stop = self._offset, min(self._offset + _REQUEST_SIZE, self._size)

        def pieces() -> Iterator[bytes]:
            for piece in self._read(start, stop):
                yield piece
                self._progress(self._stream.tell(), self._size)

        self._hash_up_to(start)
        headers = {"Content-Type": TUS_BODY, "Content-Length": str(stop - start)}
        headers["Upload-Offset"] = str(start)
        self._advance(self._tus("PATCH", route("uploads", self._id), headers, pieces()))

    def _advance(self, answer: Mapping[str, str]) -> None:
        if (offset := int(answer["Upload-Offset"])) != self._offset:
            self._offset, self._failing_since = offset, None

    def _hash_up_to(self, stop: int) -> None:
        for _ in self._read(self._n_hashed, stop):
            pass

    def _read(self, start: int, stop: int) -> Iterator[bytes]:
        """Yield a part of the file. Each byte is hashed when it is first read."""
        self._stream.seek(start)
        while start < stop:
            if not (piece := self._stream.read(min(_PIECE_SIZE, stop - start))):
                raise FileError(f"{self._file} shrank while it was being uploaded.")
            self._digest.update(piece[self._n_hashed - start :])
            start += len(piece)
            self._n_hashed = max(self._n_hashed, start)
            yield piece

    def _discard(self) -> None:
        if self._id:
            with contextlib.suppress(ServerError):  # It expires anyway.
                self._tus("DELETE", route("uploads", self._id))

    def _tus(
        self,
        method: str,
        path: str,
        headers: dict[str, str] | None = None,
        content: Iterator[bytes] | None = None,
    ) -> Mapping[str, str]:
        headers = {"Tus-Resumable": TUS_VERSION, **(headers or {})}
        with self._http.stream(method, path, headers=headers, content=content) as response:
            response.read()
            return response.headers

    def _post(self, path: str, body: dict[str, Any]) -> bytes:
        with self._http.stream("POST", path, patient=True, json=body) as response:
            return response.read()

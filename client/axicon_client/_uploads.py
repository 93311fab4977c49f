"""Sending files to the server."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from axicon import FileError, TooLargeError
from axicon._files import in_bytes
from axicon._formats.stored import is_study_archive
from axicon._formats.writers.series import Progress
from axicon_client._http import Http, route
from axicon_client._records import Import, Imported, ServerLimits
from axicon_client._transfers import dropping

_PIECE_SIZE = 1 << 20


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


def import_study(http: Http, file: Path, progress: Progress | None) -> str:
    """Send the archive of a study, and return the new study's id."""
    if file.exists() and not is_study_archive(file):
        raise FileError(f"{file.name} is not the archive of a study, or is cut off.")
    staged = Import.model_validate_json(
        upload(http, "/imports", file, {"name": file.name}, progress)
    )
    own = route("imports", staged.id)
    with (
        dropping(http, own),
        http.stream("POST", f"{own}/accept", patient=True, json={}) as response,
    ):
        return Imported.model_validate_json(response.read()).study_id

"""ZIP files that are sent as they are written, and have the same bytes each time."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from axicon_server.ranged_response import Piece

_JOINED_SIZE = 1_000_000
_UNIX, _PLAIN_FILE = 3, 0o100644


def zipped(files: Iterable[tuple[str, Piece]]) -> Iterator[Piece]:
    """Yield a ZIP file in pieces. Nothing is compressed: echoes hardly shrink."""
    sink = _Sink()
    with zipfile.ZipFile(sink, "w") as archive:
        for name, content in files:
            archive.writestr(_entry(name, len(content)), content)
            if sink.position - sink.taken >= _JOINED_SIZE:
                yield from sink.take()
    yield from sink.take()


def zipped_size(files: Iterable[tuple[str, int]]) -> int:
    """Return the size of what `zipped` makes of files with these names and sizes."""
    sink = _Sink()
    with zipfile.ZipFile(sink, "w") as archive:
        for name, size in files:
            # The library lays out the headers, whose lengths depend on sizes and offsets.
            with archive.open(entry := _entry(name, size), "w"):
                sink.position += size
            entry.file_size = entry.compress_size = size
            sink.take()
    return sink.position


def _entry(name: str, size: int) -> zipfile.ZipInfo:
    """It keeps ZIP's earliest date. With today's, a download could not resume."""
    entry = zipfile.ZipInfo(name)
    entry.file_size, entry.create_system, entry.external_attr = size, _UNIX, _PLAIN_FILE << 16
    return entry


class _Sink(io.RawIOBase):
    def __init__(self) -> None:
        self._pieces: list[Piece] = []
        self.position = self.taken = 0

    def tell(self) -> int:
        return self.position

    def write(self, piece: Any, /) -> int:
        self._pieces.append(piece)
        self.position += len(piece)
        return len(piece)

    def take(self) -> list[Piece]:
        """Return what was written since the last call. A large piece is not copied."""
        pieces, self._pieces, self.taken = self._pieces, [], self.position
        is_large = any(len(piece) > _JOINED_SIZE for piece in pieces)
        return pieces if is_large else [b"".join(pieces)]

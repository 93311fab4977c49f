"""Hashing the file that echoes were read from, as late as that is safe."""

import functools
import hashlib
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from axicon._acquisition import Samples
from axicon._errors import AxiconError
from axicon._formats.stored import find_group
from axicon._source import Source, Span

_Stamp = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class SourceFile:
    """A file or a store's folder, which is hashed only when an export needs that."""

    path: Path
    options: dict[str, Any]
    stamp: _Stamp | None
    frames: Span | None = None

    @classmethod
    def before_reading(cls, path: Path, options: dict[str, Any]) -> Self:
        return cls(Path(os.path.abspath(path)), options, _stamp(path))

    @property
    def size(self) -> int:
        return sum(size for _, size, *_ in self.stamp or ())

    def of_frames(self, frames: Span) -> Self:
        return replace(self, frames=frames)

    def described(self) -> Source:
        """Return its description, with no hash if it is no longer as it was read."""
        is_store, digest = self.path.is_dir(), None
        if self.stamp is not None and _stamp(self.path) == self.stamp:
            digest = _hash(self.path, self.stamp, self.frames if is_store else None)
        return Source(
            name=self.path.name,
            sha256=digest if _stamp(self.path) == self.stamp else None,
            hashed="samples" if is_store else "file",
            options=self.options,
            frames=self.frames,
        )


def hash_samples(samples: Samples, frames: Span | None) -> str | None:
    """Return the SHA-256 of these frames' bytes in C order, or None if they cannot be read."""
    digest = hashlib.sha256()
    try:
        for frame in range(samples.shape[0])[slice(*frames or (None,))]:
            digest.update(samples[frame : frame + 1].tobytes())
    except (AxiconError, OSError):
        return None
    return digest.hexdigest()


@functools.lru_cache(maxsize=16)
def _hash(path: Path, stamp: _Stamp, frames: Span | None) -> str | None:
    """`stamp` is there so that a changed file misses the cache."""
    try:
        if path.is_dir():
            return hash_samples(find_group(path, path.name)["samples"], frames)
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (AxiconError, OSError):
        return None


def _stamp(path: Path) -> _Stamp | None:
    """Return what any write would change. A program can set mtime back, but not ctime."""
    try:
        files = sorted(path.rglob("*")) if path.is_dir() else [path]
        facts = [file.stat() for file in files]
    except OSError:
        return None
    return tuple((f.st_ino, f.st_size, f.st_mtime_ns, f.st_ctime_ns) for f in facts)

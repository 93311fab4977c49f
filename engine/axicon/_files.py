"""Writing files so that a failure loses nothing."""

import contextlib
import errno
import os
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeVar

from axicon._errors import DiskFullError

RESERVE = 32_000_000
"""Bytes that arrays leave free, so that a catalogue on the same disk can still record a change."""

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)

# Windows refuses to replace, move or delete a file that anyone has open: a reader of our own, or a
# virus scanner or the search index, which look at every new file. They soon let go.
_OPEN_FILES_ARE_LOCKED = sys.platform == "win32"
_LOCK_PATIENCE = 5.0

_Result = TypeVar("_Result")


@contextlib.contextmanager
def replacing(path: Path, *, mode: int = 0o666, cached: bool = True) -> Iterator[BinaryIO]:
    """Open a new file that takes the place of `path` only once it is whole and on disk.

    Unless it is `cached`, the system is told to reuse its pages. A long run of such files then
    needs no fresh memory, which a virtual machine is slow to map, and pushes nothing else out.
    """
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            if not cached and sys.platform == "linux":
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        replace(partial, path)
    except BaseException:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise


@contextlib.contextmanager
def replacing_path(path: Path) -> Iterator[Path]:
    """As `replacing`, for a library that opens the file itself."""
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        replace(partial, path)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def when_unlocked(action: Callable[[], _Result]) -> _Result:
    """Do something to a file. On Windows, wait a little if another program has it open."""
    deadline, pause = time.monotonic() + _LOCK_PATIENCE, 0.001
    while True:
        try:
            return action()
        except PermissionError as error:
            if not _OPEN_FILES_ARE_LOCKED:
                raise
            if time.monotonic() > deadline:
                raise PermissionError(
                    errno.EACCES,
                    "it is open in another program, or write-protected. Close it there, or use "
                    "another name",
                    error.filename2 or error.filename,
                ) from error
        time.sleep(pause)
        pause = min(2 * pause, 0.05)


def replace(source: Path, target: Path) -> None:
    """As `source.replace(target)`, for a file or a folder that may be open for a moment."""
    when_unlocked(lambda: source.replace(target))


def remove_file(path: Path) -> None:
    """Delete a file that may be open for a moment, or gone already."""
    when_unlocked(lambda: path.unlink(missing_ok=True))


def remove_folder(folder: Path) -> None:
    """Delete a folder with all that it holds, which may be open for a moment, or gone already."""

    def remove() -> None:
        shutil.rmtree(folder, ignore_errors=True)
        if _OPEN_FILES_ARE_LOCKED:  # Windows does not delete a read-only file either.
            for path in folder.rglob("*"):
                with contextlib.suppress(OSError):
                    path.chmod(path.stat().st_mode | stat.S_IWRITE)
        if folder.exists():
            shutil.rmtree(folder)  # This time it says why.

    when_unlocked(remove)


def write_durably(path: Path, *pieces: bytes | memoryview, mode: int = 0o666) -> None:
    """Write a file that a power cut leaves either whole or as it was."""
    with watching_space(path.parent):
        with replacing(path, mode=mode) as file:
            file.writelines(pieces)
        sync_folder(path.parent)


def make_folder(path: Path) -> None:
    """Create a folder durably, if it is not there. Its parent must be."""
    with watching_space(path.parent):
        path.mkdir(exist_ok=True)
        sync_folder(path.parent)


def sync_folder(path: Path) -> None:
    """Put a folder's list of names on disk. Windows has no such call, and journals names."""
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def remove_partial_files(folder: Path) -> None:
    """Delete what killed writers left under a folder that nobody writes to any more."""
    for path in folder.rglob(".*.partial"):
        remove_file(path)


def require_space(folder: Path, n_bytes: int) -> None:
    """Raise `DiskFullError` unless `n_bytes` fit on the folder's disk, and leave the reserve."""
    free = max(shutil.disk_usage(folder).free - RESERVE, 0)
    if n_bytes > free:
        raise DiskFullError(
            f"The disk is full: {in_bytes(n_bytes)} must be written, and there is room for "
            f"{in_bytes(free)}. Free some space."
        )


@contextlib.contextmanager
def watching_space(folder: Path) -> Iterator[None]:
    """Turn the system's word that a disk is full into `DiskFullError`."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise DiskFullError(
            f"The disk is full: {folder.name} cannot be written to. Free some space."
        ) from error


def in_bytes(size: float) -> str:
    """Return a size as people say it."""
    units = [(1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB")]
    scale, unit = next((pair for pair in units if size >= pair[0]), (1, "bytes"))
    return f"{size / scale:.4g} {unit}"

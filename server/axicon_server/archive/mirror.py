"""Copying folders of arrays, without writing again what a backup has already."""

import os
from collections.abc import Iterator
from pathlib import Path

from axicon._files import make_folder, remove_file, replacing, sync_folder, watching_space
from axicon._store.array import METADATA

_PIECE_SIZE = 4_000_000


class _UnreadableError(Exception):
    """The fault is the source's, and not the target's."""


class Mirror:
    """Copies files as they are, damage and all, and counts the bytes.

    A file is kept or linked only if each of its bytes is the source's, since size and date do not
    show damage. Links are safe because the store replaces files and never writes into one.
    """

    def __init__(self) -> None:
        self.copied = self.kept = self.linked = 0
        self.link_error: OSError | None = None
        self.unreadable: list[str] = []

    def copy(self, source: Path, target: Path, earlier: Path | None) -> bool:
        """Copy a folder whose arrays may grow meanwhile. Say whether `earlier` has just the same.

        An array's description is copied before its chunks are listed, so it claims none that the
        copy lacks. What is erased or unreadable is left out, and a check of the copy names it.
        """
        if not source.is_dir():
            return True
        make_folder(target)
        with watching_space(target):
            for partial in list(target.glob(".*.partial")):
                remove_file(partial)
            same = True
            if os.path.lexists(source / METADATA):
                same = self._copy_entry(METADATA, source, target, earlier)
            for name in self._list(source):
                if name != METADATA and not name.endswith(".partial"):
                    same &= self._copy_entry(name, source, target, earlier)
            sync_folder(target)
        return same

    def _copy_entry(self, name: str, source: Path, target: Path, earlier: Path | None) -> bool:
        source, target, earlier = source / name, target / name, earlier and earlier / name
        if source.is_dir():
            return self.copy(source, target, earlier)
        try:
            return self._copy_file(source, target, earlier)
        except _UnreadableError as error:
            self._pass_over(source, error.__cause__)
            return True

    def _copy_file(self, source: Path, target: Path, earlier: Path | None) -> bool:
        if _is_copy(target, source):
            self.kept += target.stat().st_size
            return True
        same = earlier is not None and _is_copy(earlier, source)
        if earlier and same and self._link(earlier, target):
            self.linked += target.stat().st_size
        else:
            with replacing(target, cached=False) as file:
                file.writelines(_pieces(source))
            self.copied += target.stat().st_size
        return same

    def _link(self, earlier: Path, target: Path) -> bool:
        remove_file(target)
        try:
            os.link(earlier, target)
        except OSError as error:  # Another disk, one with no hard links, or a file with too many.
            self.link_error = error
            return False
        return True

    def _list(self, folder: Path) -> list[str]:
        try:
            return [path.name for path in folder.iterdir()]
        except OSError as error:
            self._pass_over(folder, error)
            return []

    def _pass_over(self, path: Path, error: BaseException | None) -> None:
        if not isinstance(error, FileNotFoundError):
            self.unreadable.append(f"{path} cannot be read: {getattr(error, 'strerror', error)}.")


def _pieces(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            while piece := file.read(_PIECE_SIZE):
                yield piece
    except OSError as error:
        raise _UnreadableError from error


def _is_copy(path: Path, source: Path) -> bool:
    """Say whether a file has the source's bytes, and would still have them if that were damaged."""
    try:
        if path.is_symlink() or path.samefile(source):
            return False
        with path.open("rb") as copy, source.open("rb") as original:
            while (piece := copy.read(_PIECE_SIZE)) == original.read(_PIECE_SIZE):
                if not piece:
                    return True
    except OSError:
        pass
    return False

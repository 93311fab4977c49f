"""Copying an archive. A backup is a data directory with SQLite, so restoring is the same copy."""

import contextlib
import shutil
from pathlib import Path

from axicon import FileError
from axicon._files import make_folder, write_durably
from axicon._store.group import copy_folder
from axicon_server.archive import schema
from axicon_server.archive.archive import Archive
from axicon_server.archive.check import list_items

BACKUP_LOCK = "backup"


def back_up(source: Archive, target: Archive) -> None:
    """Copy an archive on which a server may be running. Nothing is purged meanwhile."""
    with source.snapshot():  # So that a wrong directory is named, and gets no lock file.
        busy = FileError(f"Another backup of {source.folders.root} is running.")
    with source.lock(BACKUP_LOCK, busy, timeout=60):
        copy_archive(source, target)


def copy_archive(source: Archive, target: Archive) -> None:
    """Copy one moment of the catalogue and all that it lists, or leave nothing."""
    old, new = source.folders, target.folders
    if new.root.exists() and (not new.root.is_dir() or any(_contents(new.root))):
        raise FileError(f"{new.root} is not empty. Give a new folder; nothing is ever overwritten.")
    with contextlib.ExitStack() as undo, contextlib.closing(target.catalogue):
        with source.snapshot() as connection:
            target.make_root()
            undo.callback(_empty, new.root)
            undo.callback(target.catalogue.close)
            # The catalogue goes last and in one transaction, so a failure leaves a database empty.
            with target.catalogue.connection(write=False) as empty:
                schema.require_empty(empty)
                schema.check_encoding(empty)
            make_folder(new.recordings)
            make_folder(new.results)
            for item in list_items(connection):
                if item.folder(old).is_dir():  # The check that follows names one that is lost.
                    copy_folder(item.folder(old), item.folder(new))
            if old.cluster_key.exists():
                write_durably(new.cluster_key, old.cluster_key.read_bytes(), mode=0o600)
            with target.catalogue.connection(write=True, patient=True) as copy:
                schema.copy_catalogue(connection, copy)
        target.catalogue.close()
        write_durably(new.marker, old.marker.read_bytes())
        undo.pop_all()


def _contents(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if path.name != "lost+found"]


def _empty(folder: Path) -> None:
    for path in _contents(folder):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()

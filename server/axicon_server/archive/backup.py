"""Copying an archive. A backup is a data directory with SQLite, so restoring is the same copy."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from axicon import FileError
from axicon._files import (
    make_folder,
    remove_file,
    remove_folder,
    replace,
    sync_folder,
    write_durably,
)
from axicon_server.archive import pairing, schema
from axicon_server.archive.archive import Archive
from axicon_server.archive.catalogue import Catalogue, sqlite_url
from axicon_server.archive.check import faults_of
from axicon_server.archive.folders import Folders
from axicon_server.archive.items import Item, list_items
from axicon_server.archive.marker import Marker
from axicon_server.archive.mirror import Mirror
from axicon_server.archive.tables import new_id

_MAX_PASSES = 20
_STAGED = "unfinished.sqlite"
_IGNORED = ("lost+found", "server.lock")


@dataclass
class Copied:
    """What a copy did. `earlier_faults` are those met in the backup that it was to link to."""

    files: Mirror = field(default_factory=Mirror)
    earlier_faults: list[str] = field(default_factory=list)


def copy_archive(source: Archive, target: Archive, earlier: Archive | None = None) -> Copied:
    """Copy one moment of a catalogue and all that it lists, or finish a copy that was cut short.

    The source is only read, and no lock or transaction on it lasts while arrays are copied.
    """
    with source.snapshot() as connection:
        origin = pairing.read(connection)
    shared = _items_to_share(earlier, source) if earlier else {}
    old, new, copied = source.folders, target.folders, Copied()
    staged = Catalogue(sqlite_url(new.root / _STAGED), "copy")

    def copy_item(item: Item) -> None:
        known = shared.get(item.id)
        twin = known.folder(earlier.folders) if earlier and known else None
        if not copied.files.copy(item.folder(old), item.folder(new), twin) and earlier and known:
            copied.earlier_faults += faults_of(earlier.folders, known)

    with _unfinished(target, origin) as marker:
        if not _holds(target, marker):
            done: set[Item] = set()
            for _ in range(_MAX_PASSES):
                items = _stage_catalogue(source, staged, marker)
                for item in (due := items - done):
                    copy_item(item)
                done = {item for item in items if not item.growing}
                # What was erased meanwhile may be half copied. A later moment does not list it.
                with source.snapshot() as connection:
                    if {i.id for i in due} <= {i.id for i in list_items(connection)}:
                        break
            else:
                raise FileError("Things were erased faster than they could be copied. Try again.")
            _remove_unlisted(new, items)
            if old.cluster_key.exists():
                write_durably(new.cluster_key, old.cluster_key.read_bytes(), mode=0o600)
            _install_catalogue(staged, target, marker)
        remove_file(new.root / _STAGED)
    return copied


def _items_to_share(earlier: Archive, source: Archive) -> dict[str, Item]:
    with earlier.snapshot() as connection:
        items = {item.id: item for item in list_items(connection)}
    if earlier.folders.root.samefile(source.folders.root):
        raise FileError("--link-to is the data directory itself. Give an earlier backup of it.")
    if earlier.identity != source.identity:
        raise FileError(f"{earlier.folders.root} is another lab's. Give a backup of this one.")
    return items


@contextlib.contextmanager
def _unfinished(target: Archive, origin: Marker) -> Iterator[Marker]:
    """Yield the copy's marker. Until the block has ended well, the copy can only be resumed."""
    folders = target.folders
    if not _begun_as(folders, origin) and not pairing.is_inside(folders, target.catalogue):
        with contextlib.closing(target.catalogue), target.catalogue.connection(write=False) as new:
            schema.require_empty(new)
            schema.check_encoding(new)
    target.make_root()
    busy = FileError(f"Another command is writing to {folders.root}. Wait for it to end.")
    with target.lock("server", busy, timeout=2):
        own = _begun_as(folders, origin) or new_id()
        note = {"source": [origin.catalogue, origin.pairing], "pairing": own}
        write_durably(folders.unfinished, json.dumps(note).encode())
        for partial in list(folders.root.glob(".*.partial")):
            remove_file(partial)
        make_folder(folders.recordings)
        make_folder(folders.results)
        yield (marker := Marker(origin.catalogue, own))
        marker.write(folders)
        remove_file(folders.unfinished)
        sync_folder(folders.root)
    with contextlib.suppress(OSError):
        (folders.root / "server.lock").unlink()


def _begun_as(folders: Folders, origin: Marker) -> str | None:
    """Return the pairing of an unfinished copy of this source, or None if the folder is empty."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        note = json.loads(folders.unfinished.read_bytes())
        if note["source"] == [origin.catalogue, origin.pairing]:
            return str(note["pairing"])
    root = folders.root
    if root.exists() and (not root.is_dir() or any(map(_matters, root.iterdir()))):
        raise FileError(f"{root} is not empty. Give a new folder; nothing is ever overwritten.")
    return None


def _matters(path: Path) -> bool:
    return path.name not in _IGNORED and not path.match(".*.partial")


def _holds(target: Archive, marker: Marker) -> bool:
    """Say whether an attempt that was cut short had already put the catalogue in a database."""
    if pairing.is_inside(target.folders, target.catalogue):
        return False
    with contextlib.closing(target.catalogue), target.catalogue.connection(write=False) as new:
        if schema.revision_of(new) and pairing.read(new) == marker:
            return True
        schema.require_empty(new)
        schema.check_encoding(new)
    return False


def _stage_catalogue(source: Archive, staged: Catalogue, marker: Marker) -> set[Item]:
    """Copy the present moment into a file beside the arrays, and return what it lists."""
    for suffix in ("-journal", ""):
        remove_file(Path(f"{staged.file}{suffix}"))
    with contextlib.closing(staged), staged.connection(write=True) as copy:
        with source.snapshot() as connection:
            schema.copy_catalogue(connection, copy)
        pairing.store(copy, marker.pairing)
        return set(list_items(copy))


def _remove_unlisted(folders: Folders, items: set[Item]) -> None:
    listed = {item.folder(folders) for item in items}
    for folder in {*folders.recordings.iterdir(), *folders.results.iterdir()} - listed:
        remove_folder(folder)


def _install_catalogue(staged: Catalogue, target: Archive, marker: Marker) -> None:
    if pairing.is_inside(target.folders, target.catalogue):
        replace(target.folders.root / _STAGED, target.folders.sqlite)
        return
    remove_file(target.folders.sqlite)  # An earlier attempt may have had no --database.
    with (
        contextlib.closing(staged),
        contextlib.closing(target.catalogue),
        staged.connection(write=False) as connection,
        target.catalogue.connection(write=True, patient=True) as copy,
    ):
        schema.copy_catalogue(connection, copy)
        schema.upgrade(copy)  # A catalogue outside its directory needs a pairing, however old.
        pairing.store(copy, marker.pairing)

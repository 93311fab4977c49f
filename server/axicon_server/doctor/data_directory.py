"""Checks of all that `axicon serve` would use. They change none of it."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from sqlalchemy import select

from axicon import AxiconError
from axicon._files import require_space
from axicon_server import serving
from axicon_server.archive import schema
from axicon_server.archive.archive import Archive
from axicon_server.archive.catalogue import CatalogueError
from axicon_server.archive.items import list_items
from axicon_server.archive.tables import UserRow
from axicon_server.doctor.verdicts import CautionError, Check, room
from axicon_server.jobs.cluster_key import check_cluster_key


def checks(root: Path, database: str | None, host: str, port: int) -> dict[str, Check]:
    archive = Archive(root, database)
    return {
        "Data directory": lambda: _folder(root),
        "Disk": lambda: _disk(root),
        "Catalogue": lambda: _catalogue(archive),
        "Cluster key": lambda: _cluster_key(archive.folders.cluster_key),
        "Port": lambda: _port(archive, host, port),
    }


def _nearest(path: Path) -> Path:
    return next(folder for folder in (path, *path.parents) if folder.exists())


def _folder(root: Path) -> str:
    try:
        with tempfile.TemporaryFile(dir=_nearest(root)) as file:
            os.fsync(file.fileno())
    except OSError as error:
        raise AxiconError(
            f"Cannot write in {_nearest(root)}: {error.strerror}. Give another --data-dir."
        ) from error
    if not root.exists():
        return f"The first start makes {root}."
    if os.name == "posix" and root.stat().st_mode & 0o007:
        raise CautionError(f"Every user of this machine can enter {root}. Use `chmod o-rwx`.")
    return f"{root} can be written."


def _disk(root: Path) -> str:
    require_space(_nearest(root), 1)
    return room(shutil.disk_usage(_nearest(root)).free, "on the disk", "Free some space.")


def _catalogue(archive: Archive) -> str:
    if not archive.folders.marker.exists():
        with _reaching():
            archive.check_start()
        return "The first start makes it."
    with _reaching(), archive.snapshot() as connection:
        if schema.revision_of(connection) != schema.newest_revision():
            raise CautionError("The next start migrates it. Run `axicon backup` first.")
        items = list_items(connection)
        administered = connection.scalar(select(UserRow.id).filter_by(admin=True, disabled=False))
    if lost := [item for item in items if not item.folder(archive.folders).exists()]:
        raise AxiconError(
            f"The folder of the {lost[0].kind} {lost[0].id} is missing. Run `axicon check` for all "
            "that is lost, and copy it from a backup."
        )
    if not administered:
        raise CautionError("There is no administrator. Open the link that the server prints.")
    return f"Each recording and result that it lists has its folder: {len(items):,} in all."


@contextlib.contextmanager
def _reaching() -> Iterator[None]:
    try:
        yield
    except CatalogueError as error:
        if not error.__cause__:  # It is Axicon's own refusal, and has its advice.
            raise
        raise AxiconError(
            f"{error} Check --database and that it runs or, if it is damaged, restore a backup."
        ) from error


def _cluster_key(path: Path) -> str:
    if not path.exists():
        return "The first start makes it."
    check_cluster_key(path)
    if os.name == "posix" and path.stat().st_mode & 0o007:
        raise AxiconError(f"Whoever reads {path} can run code on the workers. Use `chmod 600`.")
    return "It is sound."


def _port(archive: Archive, host: str, port: int) -> str:
    if (archive.folders.root / "server.lock").exists():
        try:
            with archive.lock("server", BlockingIOError(), timeout=0):
                pass
        except BlockingIOError:
            return "A server is running on this directory. Check it with --server."
    with serving.listen(host, port):
        return f"Port {port} is free."

"""A catalogue and its folders, kept in step through any crash."""

import contextlib
import functools
import json
import logging
import shutil
from collections.abc import Iterator
from pathlib import Path

import filelock
from sqlalchemy import Connection, select

from axicon import AxiconError, FileError
from axicon._files import make_folder, sync_folder, watching_space, write_durably
from axicon_server.archive import schema
from axicon_server.archive.catalogue import Catalogue, CatalogueError, parse_url, sqlite_url
from axicon_server.archive.folders import Folders
from axicon_server.archive.tables import (
    ACTIVE,
    IdentityRow,
    JobRow,
    RecordingRow,
    ResultRow,
    now,
)

FORMAT = 1

_log = logging.getLogger(__name__)


class Archive:
    """All that a server keeps. Nothing is touched until it is used."""

    def __init__(
        self, data_dir: Path, database: str | None = None, quota: int | None = None
    ) -> None:
        self.folders = Folders(data_dir.absolute())
        url = parse_url(database) if database else sqlite_url(self.folders.sqlite)
        self.catalogue = Catalogue(url)
        self.seen: dict[object, float] = {}
        """When each repeating look was last written to the audit log."""
        self.unlogged: list[dict[str, object]] = []
        """Entries of the audit log that wait for a catalogue that is full or away."""
        self.access_changes = 0
        """Rises after each commit here that may have taken somebody's access away."""
        self.quota = quota
        self.cut_short: dict[str, str] = {}
        """Why the server stopped a recording, until its station has delivered the end."""

    @functools.cached_property
    def identity(self) -> str:
        """The catalogue's id. No request ever learns it, so it also signs."""
        return str(self._marked_identity())

    @contextlib.contextmanager
    def serving(self) -> Iterator[None]:
        """Be the one server: create or migrate the archive, and clear up after any crash."""
        self.make_root()
        busy = FileError(f"Another server is using {self.folders.root}. Give another --data-dir.")
        with self.lock("server", busy, timeout=2), contextlib.closing(self.catalogue):
            self._migrate()
            for folder in (self.folders.recordings, self.folders.results, self.folders.unsettled):
                make_folder(folder)
            for marker in self.folders.unsettled.iterdir():
                self.settle(marker.name)
            yield

    @contextlib.contextmanager
    def beside_server(self, *, create: bool) -> Iterator[None]:
        """Use the catalogue, whether or not a server runs. If none does, it may be migrated."""
        current = False
        if self.folders.marker.exists() or not create:
            with self.snapshot() as connection:
                current = schema.revision_of(connection) == schema.newest_revision()
        with contextlib.closing(self.catalogue) if current else self.serving():
            yield

    @contextlib.contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """Yield one moment of an archive that exists already. A server may be running on it."""
        if not self.folders.marker.exists():
            raise FileError(
                f"{self.folders.root} is not an Axicon data directory or a whole backup."
            )
        with contextlib.closing(self.catalogue), self._checked() as (connection, _):
            yield connection

    @contextlib.contextmanager
    def lock(self, name: str, busy: Exception, timeout: float) -> Iterator[None]:
        """Hold a lock across processes. A process that dies lets go."""
        try:
            held = filelock.FileLock(self.folders.root / f"{name}.lock").acquire(timeout)
        except filelock.Timeout:
            raise busy from None
        with held:
            yield

    def make_root(self) -> None:
        """Create the directory if need be, for its owner alone."""
        try:
            self.folders.root.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise FileError(
                f"Cannot use the folder {self.folders.root}: {error.strerror}."
            ) from error

    def doubt(self, *ids: str) -> None:
        """Mark folders that are about to be made or dropped, so that a crash orphans none.

        Only a marked folder is ever deleted. A catalogue that is merely old thus erases nothing.
        """
        with watching_space(self.folders.unsettled):
            for item_id in ids:
                (self.folders.unsettled / item_id).touch()
            sync_folder(self.folders.unsettled)

    def settle(self, item_id: str) -> None:
        """Keep a marked folder if the catalogue lists it, and delete it if not."""
        try:
            # A commit that PostgreSQL never answered may still land. It holds the write lock.
            with self.catalogue.connection(write=not self.catalogue.file) as connection:
                job = select(JobRow.id).where(JobRow.result_id == item_id, JobRow.state.in_(ACTIVE))
                if connection.scalar(job):
                    return
                rows = (select(row.id).filter_by(id=item_id) for row in (RecordingRow, ResultRow))
                listed = any(map(connection.scalar, rows))
            if not listed:
                _remove(self.folders.recording(item_id))
                _remove(self.folders.result(item_id))
            (self.folders.unsettled / item_id).unlink(missing_ok=True)
        except (AxiconError, OSError) as error:
            _log.warning("Left %s for the next start to clear up: %s", item_id, error)

    @contextlib.contextmanager
    def provisional(self, item_id: str) -> Iterator[None]:
        """Keep what the block writes only if the block also enters it in the catalogue."""
        self.doubt(item_id)
        try:
            yield
        except Exception:  # Not on a cancellation: its thread may yet commit. A start settles it.
            self.settle(item_id)
            raise
        self.settle(item_id)

    @contextlib.contextmanager
    def _checked(self) -> Iterator[tuple[Connection, str | None]]:
        """Yield the catalogue and its revision, if it and the folders belong together."""
        expected, file = self._marked_identity(), self.catalogue.file
        stranger = CatalogueError(
            f"The catalogue of {self.folders.root} is in another database, or is lost. "
            "Give the --database that it was used with, or restore a backup."
        )
        if expected and file and not file.exists():
            raise stranger
        with self.catalogue.connection(write=False, patient=True) as connection:
            revision = schema.revision_of(connection)
            if expected and expected != (revision and connection.scalar(select(IdentityRow.id))):
                raise stranger
            some = not expected and revision and connection.scalar(select(RecordingRow.id).limit(1))
            if some and not self.folders.recording(some).exists():
                raise CatalogueError(
                    f"The database's recordings are not in {self.folders.root}. "
                    "Give the --data-dir that it was used with."
                )
            yield connection, revision

    def _migrate(self) -> None:
        with self._checked() as (connection, revision):
            schema.check_encoding(connection)
            outdated = revision != schema.newest_revision()
            if revision and outdated:
                make_folder(folder := self.folders.root / "before-migration")
                copy = folder / f"catalogue-{revision}-{now():%Y%m%dT%H%M%S%fZ}.sqlite"
                kept = Catalogue(sqlite_url(copy), "copy")
                with contextlib.closing(kept), kept.connection(write=True) as target:
                    schema.copy_catalogue(connection, target)
                _log.warning("Migrating the catalogue. A copy of the old one is in %s", copy)
        if outdated or not self.folders.marker.exists():
            with self.catalogue.connection(write=True, patient=True) as connection:
                schema.upgrade(connection)
                marker = {"format": FORMAT, "catalogue": connection.scalar(select(IdentityRow.id))}
            write_durably(self.folders.marker, json.dumps(marker).encode())

    def _marked_identity(self) -> str | None:
        try:
            marker = json.loads(self.folders.marker.read_bytes())
            newer, identity = marker["format"] > FORMAT, str(marker["catalogue"])
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError) as error:
            raise FileError(f"{self.folders.marker} is damaged. Take it from a backup.") from error
        if newer:
            raise FileError(
                f"{self.folders.root} has format {marker['format']}, from a newer Axicon; this one "
                f"knows up to {FORMAT}. Update Axicon. Nothing was changed."
            )
        return identity


def _remove(folder: Path) -> None:
    for _ in range(10):  # A task that is still running may add a file meanwhile.
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return
    shutil.rmtree(folder)

"""A catalogue and its folders, kept in step through any crash."""

import contextlib
import functools
import logging
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock
from sqlalchemy import Connection, select

from axicon import AxiconError, FileError
from axicon._files import make_folder, remove_file, remove_folder, sync_folder, watching_space
from axicon_server.archive import pairing, schema
from axicon_server.archive.catalogue import Catalogue, CatalogueError, parse_url, sqlite_url
from axicon_server.archive.folders import Folders
from axicon_server.archive.marker import Marker
from axicon_server.archive.tables import (
    ACTIVE,
    JobRow,
    RecordingRow,
    ResultRow,
    now,
)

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
        self.why_job_waits: Callable[[str], str] = lambda result_id: ""
        """What holds up an attempt, by its result's id. That may be the catalogue itself."""

    @functools.cached_property
    def identity(self) -> str:
        """The catalogue's id, which backups keep. No request ever learns it, so it also signs."""
        marker = Marker.read(self.folders)
        return str(marker and marker.catalogue)

    @functools.cached_property
    def reader(self) -> Catalogue:
        """The catalogue, opened so that nothing is written, as a backup may be write-protected."""
        return Catalogue(self.catalogue.url, "read")

    @contextlib.contextmanager
    def serving(self) -> Iterator[None]:
        """Be the one server: create or migrate the archive, and clear up after any crash."""
        self.make_root()
        with self._alone():
            self._prepare(force_pairing=False)
            for folder in (self.folders.recordings, self.folders.results, self.folders.unsettled):
                make_folder(folder)
            for marker in self.folders.unsettled.iterdir():
                self.settle(marker.name)
            yield

    def pair(self) -> None:
        """Make the directory and the catalogue each other's, though they come from two copies."""
        if not self.folders.recordings.is_dir():
            raise self._no_archive()
        with self._alone():
            self._prepare(force_pairing=True)

    def check_start(self) -> None:
        """Raise what `serving` would about the directory and the catalogue, and change neither."""
        pairing.check_files(self.folders, self.catalogue)
        if not self.catalogue.file or self.catalogue.file.exists():
            with self._checked(starting=True):
                pass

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
        if not self.folders.marker.exists() and not self.folders.unfinished.exists():
            raise self._no_archive()
        pairing.check_files(self.folders, self.catalogue)
        with self._checked() as connection:
            yield connection

    @contextlib.contextmanager
    def lock(self, name: str, busy: Exception, timeout: float) -> Iterator[None]:
        """Hold a lock across processes. A process that dies lets go."""
        try:
            held = filelock.FileLock(self.folders.root / f"{name}.lock").acquire(timeout)
        except filelock.Timeout:
            raise busy from None
        except OSError as error:
            raise FileError(
                f"Cannot write in {self.folders.root}: {error.strerror}. If it is a "
                "write-protected backup, `axicon restore` copies it to another folder."
            ) from error
        with held:
            yield

    def make_root(self) -> None:
        """Create the directory if need be, for its owner alone."""
        try:
            self.folders.root.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise FileError(
                f"Cannot use the folder {self.folders.root}: {error.strerror}. "
                "Give another --data-dir."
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
            remove_file(self.folders.unsettled / item_id)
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
    def _alone(self) -> Iterator[None]:
        pairing.check_files(self.folders, self.catalogue)  # So that a backup gets no lock file.
        busy = FileError(f"Another server is using {self.folders.root}. Give another --data-dir.")
        with self.lock("server", busy, timeout=2), contextlib.closing(self.catalogue):
            yield

    @contextlib.contextmanager
    def _checked(self, *, starting: bool = False, any_copy: bool = False) -> Iterator[Connection]:
        """Yield the catalogue, if it and the folders belong together."""
        reader = self.reader
        with contextlib.closing(reader), reader.connection(write=False, patient=True) as connection:
            held = pairing.read(connection) if schema.revision_of(connection) else None
            pairing.check_lab(self.folders, held)
            if held and not any_copy:
                pairing.check_copy(self.folders, self.catalogue, connection)
                if starting:
                    pairing.check_first_pairing(self.folders, self.catalogue, connection)
            if starting:
                schema.check_encoding(connection)
            yield connection

    def _prepare(self, *, force_pairing: bool) -> None:
        """Create or migrate the catalogue, and pair it with the folders if it is not yet."""
        revision, newest = None, schema.newest_revision()
        if not self.catalogue.file or self.catalogue.file.exists():
            with self._checked(starting=True, any_copy=force_pairing) as connection:
                if (revision := schema.revision_of(connection)) and revision != newest:
                    self._keep_before_migration(connection, revision)
        if force_pairing and not revision:
            raise CatalogueError("The database is empty. Give the --database to pair with.")
        with self.catalogue.connection(write=revision != newest, patient=True) as connection:
            if revision != newest:
                schema.upgrade(connection)
            held = pairing.read(connection)
        if not held.pairing or force_pairing:
            pairing.pair(self.folders, self.catalogue)
        elif Marker.read(self.folders) != held:
            held.write(self.folders)

    def _keep_before_migration(self, connection: Connection, revision: str) -> None:
        make_folder(folder := self.folders.root / "before-migration")
        copy = folder / f"catalogue-{revision}-{now():%Y%m%dT%H%M%S%fZ}.sqlite"
        kept = Catalogue(sqlite_url(copy), "copy")
        with contextlib.closing(kept), kept.connection(write=True) as target:
            schema.copy_catalogue(connection, target)
        _log.warning("Migrating the catalogue. A copy of the old one is in %s", copy)

    def _no_archive(self) -> FileError:
        return FileError(f"{self.folders.root} is not an Axicon data directory or a whole backup.")


def _remove(folder: Path) -> None:
    for _ in range(10):  # A task that is still running may add a file meanwhile.
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return
    remove_folder(folder)

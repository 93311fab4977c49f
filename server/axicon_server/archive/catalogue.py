"""Connections to the SQL database, and its transactions."""

import contextlib
import functools
import sqlite3
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Literal

from sqlalchemy import URL, Connection, create_engine, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, IntegrityError
from sqlalchemy.orm import Session

from axicon import AxiconError, DiskFullError, InputError
from axicon_server.archive import sqlite

USE_UTF8 = (
    "Make a database with `createdb --encoding UTF8 --template template0`. "
    "`axicon backup` and `axicon restore` move a catalogue into it."
)

_POSTGRES_DISK_FULL = "53100"
_POSTGRES_UNTRANSLATABLE = "22P05"
_POSTGRES_LOCKED = "55P03"
_SQLITE_DISK_FULL = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_SHMSIZE)
_SQLITE_OPENERS: dict[str, Callable[[Path], sqlite3.Connection]] = {
    "serve": functools.partial(sqlite.connect, wal=True),
    "copy": sqlite.connect,
    "read": sqlite.connect_to_read,
}


class CatalogueError(AxiconError):
    """The database cannot be used."""


def sqlite_url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path))


def parse_url(text: str) -> URL:
    """Check `--database`. No message repeats it, as it may hold a password."""
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        url = URL.create("unknown")
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    raise InputError(
        "--database must be a URL such as postgresql://USER:PASSWORD@HOST/NAME. "
        "Leave it out for SQLite in the data directory."
    )


class Catalogue:
    """One writer at a time and any number of readers, on SQLite and PostgreSQL alike.

    Each transaction sees one moment. A commit is on disk when it returns, and calls `on_commit`.
    `purpose` matters to SQLite: to "read" leaves the file as it is, even on read-only media, and
    to "copy" writes one that any SQLite can read from such media.
    """

    def __init__(self, url: URL, purpose: Literal["serve", "copy", "read"] = "serve") -> None:
        self.url = url
        self.file = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
        self.commits = 0
        self.on_commit: Callable[[], object] = lambda: None
        # No request waits for a connection, since the threads that hold them are limited already.
        # The last one used is used next, as its cache is warm.
        options: dict[str, Any] = {"max_overflow": -1, "pool_use_lifo": True}
        options["hide_parameters"] = True  # Or a logged error could quote a password's hash.
        if self.file:
            opener = functools.partial(_SQLITE_OPENERS[purpose], self.file)
            self._engine = create_engine(url, creator=opener, **options)
        else:
            from axicon_server.archive.postgres import Postgres  # psycopg is slow to import.

            self._engine = create_engine(url, use_native_hstore=False, **options)
            self._postgres = Postgres(self._engine)

    def close(self) -> None:
        self._engine.dispose()

    @contextlib.contextmanager
    def connection(self, *, write: bool, patient: bool = False) -> Iterator[Connection]:
        """Yield a transaction, which commits if the block ends well.

        A `patient` one, as of a migration or a backup, may take any time while PostgreSQL lives.
        After a `CatalogueError` from the commit itself, the commit may still take effect.
        """
        try:
            with self._connect(write=write, patient=patient) as connection:
                if self.file:
                    connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
                yield connection
                connection.commit()
        except IntegrityError:
            raise
        except DBAPIError as error:
            raise _explain(error.orig) from error

    @contextlib.contextmanager
    def reading(self) -> Iterator[Session]:
        with self.connection(write=False) as connection, Session(connection) as session:
            yield session

    @contextlib.contextmanager
    def writing(self) -> Iterator[Session]:
        with self.connection(write=True) as connection, Session(connection) as session:
            yield session
            session.flush()
        self.commits += 1
        self.on_commit()

    def _connect(self, *, write: bool, patient: bool) -> Connection:
        if self.file:
            return self._engine.connect()
        return self._postgres.begin(write=write, patient=patient)


def _explain(cause: BaseException | None) -> AxiconError:
    code = getattr(cause, "sqlite_errorcode", None) or getattr(cause, "sqlstate", None)
    if code in (*_SQLITE_DISK_FULL, _POSTGRES_DISK_FULL):
        return DiskFullError("The disk is full: the catalogue cannot be written. Free some space.")
    if code == _POSTGRES_UNTRANSLATABLE:
        return InputError(f"The database's encoding lacks a character of this text. {USE_UTF8}")
    if code in (sqlite3.SQLITE_BUSY, _POSTGRES_LOCKED):
        return CatalogueError("The catalogue cannot be used: another transaction keeps it locked.")
    return CatalogueError(f"The catalogue cannot be used: {str(cause).splitlines()[0]}.")

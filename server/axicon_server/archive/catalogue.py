"""Connections to the SQL database, and its transactions."""

import contextlib
import sqlite3
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DatabaseError, IntegrityError
from sqlalchemy.orm import Session

from axicon import AxiconError, DiskFullError, InputError

_WRITE_LOCK = 0x617869636F6E
_POSTGRES_DISK_FULL = "53100"
_SQLITE_DISK_FULL = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_SHMSIZE)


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
    """

    def __init__(self, url: URL) -> None:
        self.file = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
        self.commits = 0
        self.on_commit: Callable[[], object] = lambda: None
        # No request waits for a connection, since the threads that hold them are limited already.
        # The last one used is used next, as its cache is warm.
        pool = {"max_overflow": -1, "pool_use_lifo": True}
        private = {"hide_parameters": True}  # Or a logged error could quote a password's hash.
        if self.file:
            self._engine = create_engine(url, connect_args={"timeout": 30}, **pool, **private)
            event.listen(self._engine, "connect", _prepare_sqlite)
        else:
            patience = {"connect_timeout": 10}
            self._engine = create_engine(
                url, pool_pre_ping=True, connect_args=patience, **pool, **private
            )

    def close(self) -> None:
        self._engine.dispose()

    @contextlib.contextmanager
    def connection(self, *, write: bool) -> Iterator[Connection]:
        """Yield a transaction, which commits if the block ends well."""
        try:
            with self._engine.connect() as connection:
                if self.file:
                    connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
                elif write:
                    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")
                else:
                    connection.execution_options(isolation_level="REPEATABLE READ").begin()
                yield connection
                connection.commit()
        except IntegrityError:
            raise
        except DatabaseError as error:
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


def _prepare_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    connection.isolation_level = None  # Python's own BEGIN comes late, and skips reads and DDL.
    for pragma in (
        "journal_mode = WAL",
        "synchronous = FULL",
        "foreign_keys = ON",
        "cache_size = -16000",
    ):
        connection.execute(f"PRAGMA {pragma}")


def _explain(cause: BaseException | None) -> AxiconError:
    if (
        getattr(cause, "sqlite_errorcode", None) in _SQLITE_DISK_FULL
        or getattr(cause, "sqlstate", None) == _POSTGRES_DISK_FULL
    ):
        return DiskFullError("The disk is full: the catalogue cannot be written. Free some space.")
    return CatalogueError(f"The catalogue cannot be used: {str(cause).splitlines()[0]}.")

"""Connections to SQLite, also where nothing can be written."""

import contextlib
import os
import shutil
import sqlite3
import tempfile
from pathlib import Path

_PRAGMAS = ("synchronous = FULL", "foreign_keys = ON", "cache_size = -16000")
_CANNOT_WRITE = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY)


def connect(path: Path, *, wal: bool = False) -> sqlite3.Connection:
    """Open or create a database. With `wal`, it is put in WAL mode, which outlasts the connection.

    A server needs that mode. A backup must not have it, since reading then creates files.
    """
    connection = _open(path)
    try:
        for pragma in ("journal_mode = WAL" if wal else "schema_version", *_PRAGMAS):
            connection.execute(f"PRAGMA {pragma}").fetchall()
    except BaseException:
        connection.close()
        raise
    return connection


def connect_to_read(path: Path) -> sqlite3.Connection:
    """Open a database that may be write-protected, and in WAL mode as 0.1.0 left its backups."""
    log = path.with_name(f"{path.name}-wal")
    if os.access(path, os.W_OK) or log.exists():
        try:
            return connect(path)
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF not in _CANNOT_WRITE:
                raise
    if log.exists() and log.stat().st_size:
        return _connect_to_copy(path, log)
    # An empty authority keeps a Windows share, //host/name, within the path.
    uri = path.absolute().as_uri().removeprefix("file://")
    uri = uri if uri.startswith("/") else f"//{uri}"
    return _open(f"file://{uri}?immutable=1", uri=True)


def _connect_to_copy(path: Path, log: Path) -> sqlite3.Connection:
    """`immutable` would pass over the commits that are only in the log, as after a crash."""
    with tempfile.TemporaryDirectory() as folder:
        for file in (path, log):
            shutil.copyfile(file, Path(folder, file.name))
        with contextlib.closing(connect(Path(folder, path.name))) as recovered:
            copy = _open("")  # A temporary file, which goes as it is closed.
            recovered.backup(copy)
    return copy


def _open(name: Path | str, *, uri: bool = False) -> sqlite3.Connection:
    # With an isolation level, Python's own BEGIN would come late, and skip reads and DDL.
    return sqlite3.connect(name, timeout=30, isolation_level=None, check_same_thread=False, uri=uri)

"""The catalogue's format: its Alembic revision, migrating it, and copying it whole."""

import functools
import logging
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, MetaData, func, inspect, select

from axicon_server.archive.catalogue import USE_UTF8, CatalogueError

_PACKAGE = Path(__file__).parents[1]
_IN_WHEEL, _IN_CHECKOUT = _PACKAGE / "migrations", _PACKAGE.parents[1] / "migrations"
_SCRIPTS = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT
_ROWS_AT_ONCE = 1000
_FILLED_BY_TRIGGERS = ("study_changes",)
# SQL_ASCII converts nothing, so UTF-8 comes back from it as it went in.
_FULL_ENCODINGS = ("UTF8", "SQL_ASCII")

_log = logging.getLogger(__name__)


def newest_revision() -> str:
    return _revisions()[0]


def revision_of(connection: Connection) -> str | None:
    """Return the catalogue's revision, or None if it is empty. A newer one is refused."""
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision not in (None, *_revisions()):
        raise CatalogueError(
            f"The catalogue has schema {revision}, from a newer Axicon; this one knows up to "
            f"{newest_revision()}. Update Axicon. Nothing was changed."
        )
    return revision


def require_empty(connection: Connection) -> None:
    if inspect(connection).get_table_names():
        raise CatalogueError("The database holds tables already. Give an empty one.")


def check_encoding(connection: Connection) -> None:
    """Refuse a database that cannot hold all text. One that is in use already is only warned of."""
    if connection.dialect.name != "postgresql":
        return
    encoding = connection.scalar(select(func.current_setting("server_encoding")))
    if encoding not in _FULL_ENCODINGS:
        fault = f"The database's encoding is {encoding}, which cannot hold all text. {USE_UTF8}"
        if not revision_of(connection):
            raise CatalogueError(fault)
        _log.warning("%s", fault)


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Migrate, within the connection's transaction."""
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_SCRIPTS).replace("%", "%%"))
    command.upgrade(config, revision)


def copy_catalogue(source: Connection, target: Connection) -> None:
    """Copy one moment of a catalogue into an empty one, of either kind, at the same revision."""
    require_empty(target)
    upgrade(target, str(revision_of(source)))
    old, new = MetaData(), MetaData()
    new.reflect(target)
    old.reflect(source, only=list(new.tables))
    for table in reversed(new.sorted_tables):
        target.execute(table.delete())
    for table in new.sorted_tables:
        if table.name in _FILLED_BY_TRIGGERS:
            continue
        query = select(old.tables[table.name]).execution_options(yield_per=_ROWS_AT_ONCE)
        with source.execute(query) as rows:
            for part in rows.mappings().partitions():
                target.execute(table.insert(), [dict(row) for row in part])
        counter = table.autoincrement_column
        if target.dialect.name == "postgresql" and counter is not None:
            sequence = func.pg_get_serial_sequence(table.name, counter.name)
            target.execute(select(func.setval(sequence, func.max(counter))))


@functools.cache
def _revisions() -> list[str]:
    """Return every revision, the newest first."""
    return [script.revision for script in ScriptDirectory(_SCRIPTS).walk_revisions()]

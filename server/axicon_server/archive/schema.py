"""The catalogue's format: its Alembic revision, migrating it, and copying it whole."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, MetaData, func, inspect, select

from axicon_server.archive.catalogue import Catalogue, CatalogueError

_PACKAGE = Path(__file__).parents[1]
_IN_WHEEL, _IN_CHECKOUT = _PACKAGE / "migrations", _PACKAGE.parents[1] / "migrations"
_SCRIPTS = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT
_ROWS_AT_ONCE = 1000


def newest_revision() -> str:
    return str(ScriptDirectory(_SCRIPTS).get_current_head())


def revision_of(connection: Connection) -> str | None:
    """Return the catalogue's revision, or None if it is empty. A newer one is refused."""
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision not in (None, *(s.revision for s in ScriptDirectory(_SCRIPTS).walk_revisions())):
        raise CatalogueError(
            f"The catalogue has schema {revision}, from a newer Axicon; this one knows up to "
            f"{newest_revision()}. Update Axicon. Nothing was changed."
        )
    return revision


def require_empty(connection: Connection) -> None:
    if inspect(connection).get_table_names():
        raise CatalogueError("The database holds tables already. Give an empty one.")


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Migrate, within the connection's transaction."""
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_SCRIPTS).replace("%", "%%"))
    command.upgrade(config, revision)


def copy_catalogue(source: Connection, target: Catalogue) -> None:
    """Copy one moment of a catalogue into an empty one, of either kind, at the same revision."""
    with target.connection(write=True) as copy:
        require_empty(copy)
        upgrade(copy, str(revision_of(source)))
        old, new = MetaData(), MetaData()
        new.reflect(copy)
        old.reflect(source, only=list(new.tables))
        for table in reversed(new.sorted_tables):
            copy.execute(table.delete())
        for table in new.sorted_tables:
            rows = source.execute(select(old.tables[table.name])).mappings()
            for part in rows.partitions(_ROWS_AT_ONCE):
                copy.execute(table.insert(), [dict(row) for row in part])
            if not target.file and (counter := table.autoincrement_column) is not None:
                sequence = func.pg_get_serial_sequence(table.name, counter.name)
                copy.execute(select(func.setval(sequence, func.max(counter))))

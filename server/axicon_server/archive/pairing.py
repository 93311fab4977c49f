"""Telling whether a catalogue and a data directory are each other's.

A path cannot tell, since a directory may be moved, or mounted elsewhere. So both hold the same
random `pairing`, and each backup and each restored copy gets a new one.
"""

from sqlalchemy import Connection, column, inspect, table, text

from axicon import FileError
from axicon_server.archive.catalogue import Catalogue, CatalogueError
from axicon_server.archive.folders import Folders
from axicon_server.archive.items import list_items
from axicon_server.archive.marker import Marker
from axicon_server.archive.tables import new_id

_PAIR = "If they do belong together, `axicon check --pair` pairs them."


def is_inside(folders: Folders, catalogue: Catalogue) -> bool:
    """Say whether the catalogue is the directory's own SQLite file."""
    return catalogue.file is not None and catalogue.file.resolve() == folders.sqlite.resolve()


def check_files(folders: Folders, catalogue: Catalogue) -> None:
    """Refuse what is plain before the database is opened."""
    if folders.unfinished.exists():
        raise FileError(
            f"{folders.root} is an unfinished backup or restore. "
            "Run the same command again to finish it."
        )
    if Marker.read(folders) and catalogue.file and not catalogue.file.exists():
        raise _elsewhere(folders)
    if not is_inside(folders, catalogue) and folders.sqlite.exists():
        raise CatalogueError(
            f"The catalogue of {folders.root} is in another database: it has its own "
            f"{folders.sqlite.name}, as a backup does. Check --database and AXICON_DATABASE: "
            "leave both out to use that file, or give the --data-dir of their database."
        )


def check_lab(folders: Folders, held: Marker | None) -> None:
    """Refuse another lab's catalogue, or an empty one in place of the directory's."""
    if (marked := Marker.read(folders)) and marked.catalogue != (held and held.catalogue):
        raise _elsewhere(folders)


def check_copy(folders: Folders, catalogue: Catalogue, connection: Connection) -> None:
    """Refuse the catalogue of another copy of the same lab."""
    marked, held, inside = Marker.read(folders), read(connection), is_inside(folders, catalogue)
    if not marked:
        items = list_items(connection)
        absent = items and not any(item.folder(folders).exists() for item in items)
        if absent or (held.pairing and not inside):
            raise CatalogueError(
                f"The database's recordings are not in {folders.root}, or its "
                f"{folders.marker.name} is lost. Give the --data-dir that it was used with. {_PAIR}"
            )
        return
    if held.pairing:
        paired = held.pairing == marked.pairing
    elif marked.pairing:  # A catalogue from before pairings may be put back, to undo an upgrade.
        paired = inside or marked.pending
    else:
        paired = folders.unsettled.exists() or not _changed_since_restore(connection)
    if not paired:
        raise CatalogueError(
            f"{folders.root} and this catalogue are from different copies of one lab: one is a "
            "backup, or was restored from one. Give the --data-dir and the --database that were "
            f"used together. {_PAIR}"
        )


def check_first_pairing(folders: Folders, catalogue: Catalogue, connection: Connection) -> None:
    """0.1.0 left no pairing, so only their contents can show that the two do not belong."""
    if is_inside(folders, catalogue) or read(connection).pairing:
        return
    if lost := [item for item in list_items(connection) if not item.folder(folders).exists()]:
        raise CatalogueError(
            f"The database lists the {lost[0].kind} {lost[0].id}, which is not in {folders.root}. "
            f"That may be a restored copy: give the --data-dir that it was used with. {_PAIR}"
        )


def read(connection: Connection) -> Marker:
    """Return what a catalogue of any revision holds of its marker."""
    row = connection.execute(text("SELECT * FROM identity")).mappings().one()
    return Marker(row["id"], row.get("pairing"))


def store(connection: Connection, pairing: str | None) -> None:
    """Give a catalogue its pairing, if its revision has room for one."""
    if any(found["name"] == "pairing" for found in inspect(connection).get_columns("identity")):
        connection.execute(table("identity", column("pairing")).update().values(pairing=pairing))


def pair(folders: Folders, catalogue: Catalogue) -> None:
    """Make the two each other's, and no other copy's. After a crash, a start finishes it."""
    with catalogue.connection(write=True) as connection:
        store(connection, None)
        lab, pairing = read(connection).catalogue, new_id()
    Marker(lab, pairing, pending=True).write(folders)
    with catalogue.connection(write=True) as connection:
        store(connection, pairing)
    Marker(lab, pairing).write(folders)


def _changed_since_restore(connection: Connection) -> bool:
    """Say whether a database has been used, which a directory that no server ran on has not.

    A restore writes all rows in one transaction, whose id PostgreSQL keeps in each as `xmin`.
    """
    if connection.dialect.name != "postgresql" or not inspect(connection).has_table("audit"):
        return False
    later = "SELECT 1 FROM audit, identity WHERE NOT audit.xmin = identity.xmin LIMIT 1"
    return connection.scalar(text(later)) is not None


def _elsewhere(folders: Folders) -> CatalogueError:
    return CatalogueError(
        f"The catalogue of {folders.root} is in another database, or is lost. "
        "Give the --database that it was used with, or restore a backup."
    )

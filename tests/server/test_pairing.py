"""A catalogue opens with its own arrays, and with no copy of them."""

import json
import shutil

import pytest

from axicon_server.archive import pairing
from axicon_server.archive.archive import Archive
from axicon_server.archive.backup import copy_archive
from axicon_server.archive.catalogue import CatalogueError
from axicon_server.archive.marker import Marker
from axicon_server.jobs import tasks
from axicon_server.jobs.ledger import Ledger
from tests.backups import RECORDING, SOUND, contents, fails, released_copy, succeeds

pytestmark = pytest.mark.slow

COPIES = "from different copies of one lab"


def start(folder, database=None):
    with Archive(folder, database).serving():
        pass


@pytest.fixture
def outside(new_database, tmp_path):
    """Return a function that gives a database which is not in any data directory."""
    return lambda name: new_database() or f"sqlite:///{tmp_path / name}.sqlite"


@pytest.fixture
def live(outside, tmp_path):
    """Return the directory and the database of a lab that 0.1.0 ran, and that is now upgraded."""
    start(released_copy(tmp_path / "live", database := outside("live")), database)
    return tmp_path / "live", database


@pytest.mark.parametrize("maker", ["today", "0.1.0"])
def test_a_backup_is_refused_with_the_live_database(live, tmp_path, maker):
    (folder, database), backup = live, tmp_path / "backup"
    if maker == "today":
        copy_archive(Archive(folder, database), Archive(backup))
    else:
        released_copy(backup)
    (backup / "catalogue.sqlite").write_bytes(b"ruined")
    before = contents(backup)
    for command in (["check"], ["check", "--pair"], ["serve"], ["users", "list"]):
        assert "has its own catalogue.sqlite" in fails(*command, at=backup, database=database)
    assert contents(backup) == before
    for lost, cause in (("catalogue.sqlite", COPIES), ("archive.json", "archive.json is lost")):
        (backup / lost).unlink()
        with pytest.raises(CatalogueError, match=cause):
            start(backup, database)
    assert SOUND in succeeds("check", at=folder, database=database)


@pytest.mark.parametrize("maker", ["today", "0.1.0"])
def test_a_restored_copy_and_the_original_refuse_each_others_database(
    live, outside, tmp_path, maker
):
    (folder, database), copy, other = live, tmp_path / "copy", outside("copy")
    if maker == "today":
        copy_archive(Archive(folder, database), Archive(copy, other))
    else:
        released_copy(copy, other)
    for _ in ("before its first start", "after it"):
        for crossed in ((copy, database), (folder, other)):
            with pytest.raises(CatalogueError, match=COPIES):
                start(*crossed)
        start(copy, other)
        start(folder, database)
    assert COPIES in fails("backup", tmp_path / "backup", at=copy, database=database)
    assert not (tmp_path / "backup").exists()


def test_a_copy_cannot_take_a_database_that_is_not_upgraded_yet(new_postgres, tmp_path):
    folder = released_copy(tmp_path / "live", database := new_postgres())
    (folder / "unsettled").mkdir()
    with (catalogue := Archive(folder, database).catalogue).connection(write=True) as connection:
        connection.exec_driver_sql("UPDATE audit SET address = 'used' WHERE number = 1")
    catalogue.close()
    restored = released_copy(tmp_path / "restored", new_postgres())
    copy_archive(Archive(folder, database), Archive(tmp_path / "today", new_postgres()))
    for copy in (restored, tmp_path / "today"):
        assert COPIES in fails("check", at=copy, database=database)
    (restored / "unsettled").mkdir()  # A server has run on it, and the two have grown apart.
    shutil.rmtree(restored / "recordings" / RECORDING)
    assert f"{RECORDING}, which is not in" in fails("serve", at=restored, database=database)
    start(folder, database)


def test_a_new_directory_cannot_take_a_database_that_lists_nothing(outside, tmp_path):
    start(tmp_path / "first", database := outside("first"))
    with pytest.raises(CatalogueError, match="Give the --data-dir that it was used with"):
        start(tmp_path / "second", database)
    start(tmp_path / "first", database)


def test_a_moved_directory_keeps_working(live, tmp_path):
    folder, database = live
    start(moved := folder.rename(tmp_path / "moved"), database)
    assert SOUND in succeeds("check", at=moved, database=database)


def test_a_worker_takes_another_mount_point_and_no_backup(tmp_path, monkeypatch):
    start(folder := released_copy(tmp_path / "live"))
    copy_archive(archive := Archive(folder), Archive(tmp_path / "backup"))
    source = Ledger(archive)._source(RECORDING, 1, {})
    (tmp_path / "mount").symlink_to(folder)
    monkeypatch.setenv("AXICON_DATA_DIR", str(tmp_path / "mount"))
    assert tasks.draw_thumbnail(source).png.startswith(b"\x89PNG")
    monkeypatch.setenv("AXICON_DATA_DIR", str(tmp_path / "backup"))
    with pytest.raises(tasks.WorkerSetupError, match="another data directory"):
        tasks.draw_thumbnail(source)


def test_a_backups_catalogue_replaces_a_lost_one_only_once_it_is_paired(tmp_path):
    start(folder := released_copy(tmp_path / "live"))
    copy_archive(Archive(folder), Archive(backup := tmp_path / "backup"))
    shutil.copy(backup / "catalogue.sqlite", folder)
    assert "`axicon check --pair`" in fails("serve", at=folder)
    assert SOUND in succeeds("check", "--pair", at=folder)
    start(folder)
    assert len({Marker.read(Archive(place).folders).pairing for place in (folder, backup)}) == 2

    start(tmp_path / "stranger")
    shutil.copy(tmp_path / "stranger/catalogue.sqlite", folder)
    assert "is in another database" in fails("check", "--pair", at=folder)


def test_a_damaged_marker_is_mended_as_its_error_says(live):
    place = dict(zip(("at", "database"), live, strict=True))
    (marker := place["at"] / "archive.json").write_text("{")
    assert "Delete it, and run `axicon check --pair`" in fails("check", **place)
    marker.unlink()
    assert SOUND in succeeds("check", "--pair", **place)


def test_an_upgrade_can_be_undone_and_done_again(tmp_path):
    start(folder := released_copy(tmp_path / "live"))
    (kept,) = (folder / "before-migration").iterdir()
    kept.replace(folder / "catalogue.sqlite")
    assert json.loads((folder / "archive.json").read_text())["format"] == 1  # 0.1.0 needs it.
    start(folder)


@pytest.mark.parametrize("writes", [0, 1])
def test_a_start_that_dies_while_it_pairs_is_finished_by_the_next(
    outside, tmp_path, monkeypatch, writes
):
    folder = released_copy(tmp_path / "live", database := outside("live"))
    write, store = Marker.write, pairing.store

    def dying_write(marker, folders):
        if not marker.pending:
            raise KeyboardInterrupt
        write(marker, folders)

    def dying_store(connection, value):
        if value and not writes:
            raise KeyboardInterrupt
        store(connection, value)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(Marker, "write", dying_write)
        patch.setattr(pairing, "store", dying_store)
        start(folder, database)
    start(folder, database)
    with (archive := Archive(folder, database)).snapshot() as connection:
        assert (marker := Marker.read(archive.folders)) == pairing.read(connection)
    assert marker.pairing

"""Backups that share files, resume, leave the server free, and lie on read-only media."""

import contextlib
import errno
import json
import os
import shutil
import sqlite3
import subprocess
import sys

import numpy as np
import psycopg
import pytest
from sqlalchemy import Engine, event

from axicon import FileError
from axicon_server.archive import backup as backing_up
from axicon_server.archive import check, mirror
from axicon_server.archive.archive import Archive
from axicon_server.archive.backup import copy_archive
from axicon_server.archive.marker import Marker
from axicon_server.archive.tables import RecordingRow, StudyRow, new_id, now
from axicon_server.studies.index import index
from tests.backups import (
    RECORDING,
    RELEASED,
    SOUND,
    contents,
    fails,
    mounted,
    read_only,
    released_copy,
    room,
    succeeds,
)
from tests.lab import ADMIN, AXICON, environment
from tests.scenes import cine_variables, flip_a_bit, save_must

pytestmark = pytest.mark.slow

CHUNK = f"recordings/{RECORDING}/echoes.zarr/samples/c.1.0.0.0"


@pytest.fixture
def folder(tmp_path):
    return released_copy(tmp_path / "live")


def arrays(folder):
    return {name: data for name, data in contents(folder).items() if name.startswith("re")}


def before_each_file(monkeypatch, action):
    """Call `action` with the path of each file that is about to be copied."""
    pieces = mirror._pieces
    monkeypatch.setattr(mirror, "_pieces", lambda path: action(path) or pieces(path))


def test_a_second_backup_takes_the_room_of_what_is_new_and_stands_alone(
    start_server, new_database, tmp_path, record_property
):
    variables = cine_variables()
    variables["RF"] = np.concatenate([variables["RF"]] * 4, axis=-1)
    file = save_must(tmp_path / "long.mat", variables)
    server, first, second = start_server("serve"), tmp_path / "first", tmp_path / "second"
    place = {"at": server.data_dir, "database": server.database}
    stored = server.data_dir / "recordings", server.data_dir / "results"
    with server.client() as lab:
        results = []
        for options in ([first], [second, "--link-to", first]):
            before = room(*stored)
            recording = lab.upload(lab.create_study("Day").id, file)
            results.append(lab.wait(lab.submit(recording.id).id))
            said = succeeds("backup", *options, **place)
        images = [lab.read(result.id) for result in results]
    new, taken = room(*stored) - before, room(first, second) - room(first)
    record_property("new data and second backup, in bytes", (new, taken))
    assert 0.99 * new < taken < 1.05 * new
    assert ("Shared" in said, "Note" in said) == (True, False)

    shutil.rmtree(first)
    restored = {"data_dir": tmp_path / "restored", "database": new_database()}
    with read_only(second) as media:
        assert SOUND in succeeds("check", at=media)
        succeeds("restore", media, at=restored["data_dir"], database=restored["database"])
    with start_server("serve", "--workers", 0, **restored).client() as copy:
        for result, image in zip(results, images, strict=True):
            assert np.array_equal(copy.read(result.id), image)


def test_a_backup_by_the_first_release_restores_from_read_only_media(
    folder, new_database, tmp_path
):
    assert (folder / "catalogue.sqlite").read_bytes()[18:20] == b"\2\2"  # WAL mode
    with read_only(folder) as media:
        assert SOUND in succeeds("check", at=media)
        assert SOUND in succeeds("restore", media, at=tmp_path / "new", database=new_database())
        assert "write-protected backup, `axicon restore`" in fails("serve", at=media)
    assert arrays(tmp_path / "new") == arrays(RELEASED)


def test_a_check_changes_nothing_and_any_sqlite_reads_the_backup(folder, tmp_path):
    copy_archive(Archive(folder), Archive(copy := tmp_path / "backup"))
    before = contents(copy)
    assert {name for name in before if "/" not in name} == {"archive.json", "catalogue.sqlite"}
    assert SOUND in succeeds("check", at=copy)
    assert contents(copy) == before
    with (
        read_only(copy) as media,
        contextlib.closing(sqlite3.connect(media / "catalogue.sqlite")) as plain,
    ):
        assert plain.execute("SELECT count(*) FROM recordings").fetchall() == [(2,)]


@pytest.mark.parametrize("kinds", [("file",), ("folder",), ("file", "folder")], ids="+".join)
def test_a_backup_with_no_permission_to_write_is_read_and_left_as_it_is(folder, tmp_path, kinds):
    before = contents(folder)
    for path in (folder, *folder.rglob("*")):
        if ("folder" if path.is_dir() else "file") in kinds:
            path.chmod(0o555)
    bound = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    command = [*bound, *AXICON, "restore", folder, "--data-dir", tmp_path / "new"]
    ended = subprocess.run(command, env=environment(), capture_output=True, text=True)
    assert (SOUND in ended.stdout, ended.stderr, contents(folder)) == (True, "", before)
    assert (tmp_path / "new/catalogue.sqlite").stat().st_mode & 0o200


@pytest.mark.parametrize("with_index", [True, False])
def test_commits_that_a_crash_left_in_the_log_are_read_too(folder, tmp_path, with_index):
    script = (
        "import os, sqlite3, sys; c = sqlite3.connect(sys.argv[1]);"
        "c.execute(\"UPDATE studies SET title = 'Late'\"); c.commit(); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, folder / "catalogue.sqlite"], check=True)
    if not with_index:
        (folder / "catalogue.sqlite-shm").unlink()
    with read_only(folder) as media:
        copy_archive(Archive(media), copy := Archive(tmp_path / "new"))
    with copy.snapshot() as connection:
        assert set(connection.exec_driver_sql("SELECT title FROM studies").scalars()) == {"Late"}


def test_damage_in_the_earlier_backup_is_named_and_not_inherited(folder, tmp_path):
    copy_archive(Archive(folder), Archive(first := tmp_path / "first"))
    times = (first / CHUNK).stat()
    flip_a_bit(first / CHUNK)
    os.utime(first / CHUNK, ns=(times.st_atime_ns, times.st_mtime_ns))
    (first / "recordings" / RECORDING / "original.mat").unlink()
    said = succeeds("backup", second := tmp_path / "second", "--link-to", first, at=folder)
    assert said.count("The earlier backup is damaged") == 2
    assert f"frame 1 of recording {RECORDING} is damaged" in said
    assert arrays(second) == arrays(folder)
    own = {name for name in arrays(second) if (second / name).stat().st_nlink == 1}
    assert own == {CHUNK, f"recordings/{RECORDING}/original.mat"}


def test_what_cannot_be_linked_is_copied(folder, tmp_path, monkeypatch):
    copy_archive(Archive(folder), first := Archive(tmp_path / "first"))
    with mounted(tmp_path / "other disk", "-t", "tmpfs", "tmpfs") as disk:
        said = succeeds("backup", disk, "--link-to", tmp_path / "first", at=folder)
        assert ("could not be linked" in said, arrays(disk)) == (True, arrays(folder))

    def as_on_exfat(*_):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", as_on_exfat)
    copied = copy_archive(Archive(folder), Archive(tmp_path / "second"), first)
    assert (copied.files.linked, arrays(tmp_path / "second")) == (0, arrays(folder))


def test_a_backup_shares_nothing_with_the_live_data_or_a_stranger(folder, tmp_path):
    with Archive(tmp_path / "stranger").serving():
        pass
    for earlier, cause in (
        (folder, "the data directory itself"),
        (tmp_path / "stranger", "another lab's"),
        (tmp_path / "absent", "not an Axicon data directory"),
    ):
        with pytest.raises(FileError, match=cause):
            copy_archive(Archive(folder), Archive(tmp_path / "new"), Archive(earlier))
    assert not (tmp_path / "new").exists()
    shutil.copytree(folder, tmp_path / "linked", copy_function=os.link)
    copy_archive(Archive(folder), Archive(tmp_path / "new"), Archive(tmp_path / "linked"))
    assert not (tmp_path / "new" / CHUNK).samefile(folder / CHUNK)


def test_a_backup_that_fills_its_disk_resumes(folder, tmp_path):
    with mounted(tmp_path / "disk", "-t", "tmpfs", "-o", "size=420k", "tmpfs") as disk:
        said = fails("backup", disk, at=folder)
        assert ("The disk is full" in said, "resumes it" in said) == (True, True)
        for command in (["check"], ["serve"]):
            assert "unfinished backup" in fails(*command, at=disk)
        assert "unfinished backup" in fails("restore", disk, at=tmp_path / "new")

        subprocess.run(["mount", "-o", "remount,size=4m", disk], check=True)
        spoiled, *kept = sorted(arrays(disk))
        flip_a_bit(disk / spoiled)
        (disk / spoiled).with_name(".0123.partial").write_text("left by a kill")
        files = [(disk / name).stat().st_ino for name in kept]
        said = succeeds("backup", disk, at=folder)
        assert (SOUND in said, "copied already" in said, arrays(disk)) == (
            True,
            True,
            arrays(folder),
        )
        assert [(disk / name).stat().st_ino for name in kept] == files != []
        assert "is not empty" in fails("backup", disk, at=folder)


@pytest.mark.parametrize("step", [(backing_up, "_install_catalogue"), (Marker, "write")])
def test_a_restore_that_dies_near_its_end_resumes(
    folder, new_database, tmp_path, monkeypatch, step
):
    def die(*_):
        raise KeyboardInterrupt

    target = Archive(tmp_path / "new", database := new_database())
    with monkeypatch.context() as patch:
        patch.setattr(*step, die)
        with pytest.raises(KeyboardInterrupt):
            copy_archive(Archive(folder), target)
    with Archive(tmp_path / "stranger").serving(), pytest.raises(FileError, match="not empty"):
        copy_archive(Archive(tmp_path / "stranger"), target)
    said = succeeds("restore", folder, at=tmp_path / "new", database=database)
    assert (SOUND in said, "Copied 0 bytes" in said) == (True, True)
    assert not list((tmp_path / "new").glob("unfinished*"))


def test_two_backups_into_one_folder_do_not_mix(folder, tmp_path, monkeypatch):
    refusals = []

    def meanwhile(_):
        if not refusals:
            refusals.append(fails("backup", tmp_path / "backup", at=folder))

    before_each_file(monkeypatch, meanwhile)
    copy_archive(Archive(folder), Archive(tmp_path / "backup"))
    assert "Another command is writing" in refusals[0]


def test_erasing_goes_on_during_a_backup_which_then_lacks_what_was_erased(
    start_server, new_database, tmp_path, monkeypatch
):
    folder = released_copy(tmp_path / "data", database := new_database())
    server = start_server("serve", "--workers", 0, database=database)
    key = json.loads(RELEASED.with_name("answers.json").read_text("utf-8"))["keys"][ADMIN]
    with server.client(key) as lab:

        def erase(path):
            if path == folder / CHUNK:
                lab.delete_recording(RECORDING)
                lab.purge(RECORDING)

        before_each_file(monkeypatch, erase)
        copy_archive(Archive(folder, database), Archive(copy := tmp_path / "backup"))
    assert not (folder / "recordings" / RECORDING).exists()
    assert not (copy / "recordings" / RECORDING).exists()
    said = succeeds("check", at=copy)
    assert ("right in 1 recording and" in said, "Note" in said) == (True, False)
    assert arrays(copy) == arrays(folder)


def test_no_transaction_is_open_while_arrays_are_copied(new_postgres, tmp_path, monkeypatch):
    folder, counts = released_copy(tmp_path / "live", database := new_postgres()), []
    query = (
        "SELECT count(*) FROM pg_stat_activity WHERE usename = current_user "
        "AND datname IN (current_database(), %s) AND state LIKE 'idle in transaction%%'"
    )
    target = Archive(tmp_path / "new", new_postgres())
    with psycopg.connect(database, autocommit=True) as watcher:

        def count(_):
            counts.extend(watcher.execute(query, [target.catalogue.url.database]).fetchone())

        before_each_file(monkeypatch, count)
        copy_archive(Archive(folder, database), target)
    assert counts == [0] * len(arrays(folder))


def test_a_file_that_cannot_be_read_does_not_keep_the_rest_from_a_backup(folder, tmp_path):
    (folder / CHUNK).unlink()
    (folder / CHUNK).symlink_to(folder / CHUNK)
    said = fails("backup", tmp_path / "backup", at=folder)
    assert ("cannot be read" in said, "1 fault in 2 recordings" in said) == (True, True)
    assert arrays(tmp_path / "backup") == arrays(folder)


def test_a_check_reads_the_list_once_however_much_is_damaged(new_database, tmp_path):
    facts = {"name": "", "probe": "", "n_frames": 1, "frame_shape": [], "dtype": "int16"}
    facts |= {"sound_speed": 1540, "recipe": {}, "assumptions": []}
    rows = [RecordingRow(id=new_id(), **facts) for _ in range(50)]
    index(study := StudyRow(id=new_id(), title="Lost", date=now().date(), recordings=rows))
    archive, whole_lists = Archive(tmp_path, new_database()), []
    with archive.serving(), archive.catalogue.writing() as session:
        session.add(study)

    def note(_, __, statement, *___):
        if "FROM recordings" in statement and "WHERE" not in statement:
            whole_lists.append(statement)

    event.listen(Engine, "before_cursor_execute", note)
    try:
        findings = check.check_archive(archive, lambda _: None)
    finally:
        event.remove(Engine, "before_cursor_execute", note)
    assert (len(findings.faults), len(whole_lists)) == (50, 1)

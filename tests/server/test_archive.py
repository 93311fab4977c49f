"""Damage, a full disk, backups and migrations."""

import contextlib
import json
import shutil
import sqlite3
import subprocess

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import MetaData, select, text

from axicon_client import JobError, ServerError
from axicon_server.archive import schema
from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import Table
from tests.lab import ADMIN, eventually, run, stored_numbers
from tests.scenes import cine_acquisition, flip_a_bit, two_wires_acquisition

pytestmark = pytest.mark.slow


@contextlib.contextmanager
def sql(data_dir, database):
    data_dir.mkdir(exist_ok=True)
    catalogue = Archive(data_dir, database).catalogue
    with contextlib.closing(catalogue), catalogue.connection(write=True) as connection:
        yield connection


def stock(lab, file):
    recording = lab.upload(lab.create_study("Stock").id, file)
    return recording, lab.wait(lab.submit(recording.id).id)


def test_damage_is_named_and_all_else_stays_readable(start_server, cine, tmp_path):
    server = start_server("serve")
    with server.client() as lab:
        recording, result = stock(lab, cine)
        frames = lab.read(result.id)
        assert "right in 1 recording and 1 result, with 80 frames" in server.command("check").stdout
        folder = server.data_dir / "recordings" / recording.id
        chunk = folder / "echoes.zarr/samples/c.20.0.0.0"
        sound = chunk.read_bytes()
        flip_a_bit(chunk)
        flip_a_bit(folder / "original.mat")
        (server.data_dir / "results" / f"{result.id}.zarr/data/c.1.0.0").unlink()

        damaged = f"frame 20 of recording {recording.id} is damaged"
        missing = f"frames 16 to 31 of result {result.id} is missing"
        for action, cause in (
            (lambda: lab.echoes(recording.id), damaged),
            (lambda: lab.download(recording.id, tmp_path / "out"), damaged),
            (lambda: lab.download(recording.id, tmp_path / "out", original=True), "original file"),
            (lambda: lab.read(result.id), missing),
            (lambda: lab.picture(result.id, 16), missing),
        ):
            with pytest.raises(ServerError, match=cause):
                action()
        assert not (tmp_path / "out").exists()
        assert np.array_equal(lab.read(result.id, start=32), frames[32:])
        after = lab.echoes(recording.id, start=21)
        assert np.array_equal(after.samples, cine_acquisition().samples[21:])

        for command in (["check"], ["backup", tmp_path / "copy"]):
            checked = server.command(*command)
            assert checked.returncode == 1
            assert all(cause in checked.stderr for cause in (damaged, missing, "3 faults"))

        job = lab.submit(recording.id)
        with pytest.raises(JobError, match=f"DamagedDataError: .*{damaged}"):
            lab.wait(job.id)
        chunk.write_bytes(sound)
        assert np.array_equal(lab.read(lab.wait(lab.retry(job.id).id).id), frames)


@pytest.fixture
def small_disk(tmp_path):
    """Return a real file system of 80 MB."""
    (disk := tmp_path / "disk").mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=80m", "tmpfs", disk]).returncode:
        pytest.skip("only root can mount a small disk")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def fill(disk, leaving):
    (filler := disk / "filler").unlink(missing_ok=True)
    filler.write_bytes(bytes(shutil.disk_usage(disk).free - leaving))
    return filler


def test_a_full_disk_is_named_and_all_else_stays_readable(small_disk, start_server, cine, tmp_path):
    server = start_server("serve", data_dir=small_disk / "data")
    station = server.station("--driver", "replay", "--file", cine, AXICON_SPOOL_DIR=tmp_path)
    with station, server.client() as lab:
        recording, result = stock(lab, cine)
        frames, before = lab.read(result.id), server.files()

        fill(small_disk, leaving=32_000_000 + 3 * result.size // 2)
        server.own_worker().suspend()
        jobs = [lab.submit(recording.id) for _ in range(3)]  # Each would fit alone.
        server.own_worker().resume()
        eventually(lambda: not lab.jobs("queued") + lab.jobs("running"))
        assert "DiskFullError" in [lab.job(job.id).error for job in jobs]
        eventually(lambda: not any((server.data_dir / "unsettled").iterdir()))

        server.scanner("replay")
        for leaving in (20_000_000, 0):
            filler, before = fill(small_disk, leaving), server.files()
            for action in (
                lambda: lab.upload(recording.study_id, cine),
                lambda: lab.submit(recording.id),
            ):
                with pytest.raises(ServerError, match="The disk is full") as refusal:
                    action()
                assert (refusal.value.status, server.files()) == (507, before)
            assert np.array_equal(lab.read(result.id), frames)
            assert [study.title for study in lab.studies()] == ["Stock"]

        fill(small_disk, leaving=20_000_000)
        held = lab.record("replay", n_frames=20, reconstruct=False)
        eventually(lambda: "The disk is full" in lab.recorder("replay").fault)
        eventually(lambda: "The disk is full" in lab.recording(held.id).message)
        eventually(lambda: not lab.recorder("replay").take.active)
        lab.delete_recording(held.id)
        lab.restore(held.id)
        filler.unlink()
        assert lab.wait_for_recording(held.id).n_frames == 20
        assert server.command("check").returncode == 0
        assert "Traceback" not in server.output


def test_a_station_whose_disk_fills_ends_its_recording_and_says_why(small_disk, server, cine):
    station = server.station("--driver", "replay", "--file", cine, AXICON_SPOOL_DIR=small_disk)
    with station, server.client() as lab:
        server.scanner("replay")
        recording = lab.record("replay")
        eventually(lambda: lab.recording(recording.id).n_frames)
        fill(small_disk, leaving=20_000_000)
        recording = lab.wait_for_recording(recording.id)
        assert (recording.state, "The disk is full" in recording.message) == ("interrupted", True)
        assert len(lab.echoes(recording.id).samples) == recording.n_frames
        with pytest.raises(ServerError, match=r"station cannot record\. The disk is full"):
            lab.record("replay")
        assert next(lab.live("replay")).data.any()


def test_a_backup_taken_during_a_recording_restores_whole(
    demo, lab, cine, start_server, new_database, tmp_path
):
    _, result = stock(lab, cine)
    recording = lab.record("demo", title="Running")
    acknowledged = eventually(lambda: lab.recording(recording.id).n_frames)
    backed_up = demo.command("backup", tmp_path / "backup")
    assert lab.recording(recording.id).state == "recording"
    lab.stop_recording("demo")
    assert (backed_up.returncode, backed_up.stderr) == (0, "")

    place = {"AXICON_DATA_DIR": tmp_path / "new", "AXICON_DATABASE": new_database() or ""}
    assert run("restore", tmp_path / "backup", **place).returncode == 0
    assert "Every checksum is right" in run("check", **place).stdout
    for refused in (run("restore", tmp_path / "backup", **place), demo.command("backup", tmp_path)):
        assert (refused.returncode, "is not empty" in refused.stderr) == (1, True)

    restored = start_server("serve", data_dir=tmp_path / "new", database=place["AXICON_DATABASE"])
    with restored.client() as copy:
        assert copy.result(result.id) == result
        assert np.array_equal(copy.read(result.id), lab.read(result.id))
        numbers = stored_numbers(restored, recording.id)
        assert len(numbers) >= acknowledged
        echoes = copy.echoes(recording.id).samples
        assert np.array_equal(echoes, two_wires_acquisition().samples[numbers % 2])
        copy.create_study("After")
        assert [study.title for study in copy.studies()][:2] == ["After", "Running"]
        eventually(lambda: copy.recording(recording.id).state == "interrupted")


def test_a_job_that_a_backup_caught_midway_is_run_again(server, start_server, cine, tmp_path):
    with server.client() as lab:
        job = lab.submit(lab.upload(lab.create_study("Caught").id, cine).id)
    with sql(server.data_dir, server.database) as connection:
        connection.execute(text("UPDATE jobs SET state = 'running', done = '[[0, 16]]'"))
    assert server.command("backup", tmp_path / "backup").returncode == 0
    with start_server("serve", data_dir=tmp_path / "backup", database=None).client() as copy:
        assert np.abs(copy.read(copy.wait(job.id).id)).max(axis=(1, 2)).all()


def test_an_old_catalogue_is_backed_up_and_migrated_and_its_studies_are_the_administrators(
    demo, lab, cine, start_server, new_database, tmp_path
):
    recording, result = stock(lab, cine)
    lab.add_note(recording.study_id, "From before accounts")
    data_dir = tmp_path / "data"
    assert demo.command("backup", data_dir).returncode == 0
    (data_dir / "catalogue.sqlite").rename(newest := tmp_path / "newest.sqlite")
    marker = json.loads((data_dir / "archive.json").read_text())
    del marker["pairing"]
    (data_dir / "archive.json").write_text(json.dumps(marker))
    with (
        sql(data_dir, f"sqlite:///{newest}") as source,
        sql(data_dir, database := new_database()) as old,
    ):
        schema.upgrade(old, "0002")
        (tables := MetaData()).reflect(old)
        old.execute(text("DELETE FROM identity"))
        for table in tables.sorted_tables:
            if table.name != "alembic_version":
                for row in source.execute(select(table)).mappings():
                    old.execute(table.insert().values(dict(row)))

    server = start_server("serve", "--workers", 0, database=database)
    with server.client() as admin, server.client(server.add_user("other")) as other:
        assert admin.study(recording.study_id).notes[0].text == "From before accounts"
        assert np.array_equal(admin.read(result.id), lab.read(result.id))
        assert [(m.name, m.role) for m in admin.members(recording.study_id)] == [(ADMIN, "owner")]
        assert list(other.studies()) == []
    (copy,) = (server.data_dir / "before-migration").iterdir()
    with contextlib.closing(sqlite3.connect(copy)) as kept:
        notes = kept.execute("SELECT version_num, text FROM alembic_version, notes").fetchall()
    assert notes == [("0002", "From before accounts")]
    with sql(server.data_dir, database) as connection:
        assert compare_metadata(MigrationContext.configure(connection), Table.metadata) == []


def test_an_archive_that_is_busy_foreign_or_newer_is_refused_unchanged(server, cine, tmp_path):
    def refusal(*arguments, **variables):
        place = {"AXICON_DATA_DIR": server.data_dir, "AXICON_DATABASE": server.database or ""}
        ended = run(*arguments, AXICON_PORT=0, **place | variables)
        assert (ended.returncode, ended.stdout, "Traceback" in ended.stderr) == (1, "", False)
        return ended.stderr

    with server.client() as lab:
        lab.upload(lab.create_study("Kept").id, cine)
    before = server.files()
    assert "Another server is using" in refusal("serve")
    server.stop()
    other = "" if server.database else f"sqlite:///{tmp_path / 'other.sqlite'}"
    assert "is in another database" in refusal("serve", AXICON_DATABASE=other)
    assert "not an Axicon data directory" in refusal("check", AXICON_DATA_DIR=tmp_path)
    assert "hunter2" not in refusal("serve", AXICON_DATABASE="postgresql://a:hunter2@127.0.0.1:1/b")

    with sql(server.data_dir, server.database) as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    assert "schema 9999, from a newer Axicon" in refusal("serve")
    marker = server.data_dir / "archive.json"
    marker.write_text(json.dumps(json.loads(marker.read_text()) | {"format": 99}))
    assert "format 99, from a newer Axicon" in refusal("serve")
    assert server.files() == before

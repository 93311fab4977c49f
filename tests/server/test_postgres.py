"""PostgreSQL that is frozen, locked, restarted, or in another encoding."""

import contextlib
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import psycopg
import pytest
from sqlalchemy import func, select

from axicon_server.archive import postgres, schema
from axicon_server.archive.archive import Archive
from axicon_server.archive.backup import copy_archive
from axicon_server.archive.catalogue import CatalogueError
from axicon_server.archive.tables import RecordingRow, StudyRow, new_id, now
from axicon_server.studies.index import index
from tests.lab import Server, eventually, run

pytestmark = pytest.mark.slow

TITLE = "Сонная артерия, 5 µs → 超声"


@pytest.fixture
def archive(new_postgres, tmp_path):
    with (archive := Archive(tmp_path, new_postgres())).serving():
        yield archive


def backend(archive):
    """Return the process behind the connection that the pool hands out next."""
    with archive.catalogue.reading() as session:
        return psutil.Process(session.scalar(select(func.pg_backend_pid())))


def answers(archive):
    with contextlib.suppress(CatalogueError):
        return backend(archive)


def test_a_frozen_database_gives_503_and_the_server_recovers(new_postgres, tmp_path):
    database = new_postgres()
    server = Server("serve", "--workers", 0, data_dir=tmp_path, database=database)
    with server, server.http() as http, ThreadPoolExecutor(100) as pool:
        http.post("/studies", json={"title": "Before"}).raise_for_status()
        with new_postgres.frozen():
            # More than the server has threads, on pooled connections and on new ones.
            requests = [pool.submit(http.post, "/studies", json={"title": "Lost"})]
            requests += [pool.submit(http.get, "/studies") for _ in range(99)]
            checked = server.command("check")
            assert http.get(f"{server.url}/healthz").status_code == 200
            refusals = {(r.result().status_code, r.result().json()["detail"]) for r in requests}
        cause = "The catalogue cannot be used: PostgreSQL does not answer."
        assert refusals == {(503, cause)}
        assert (checked.returncode, checked.stderr) == (1, f"Error: {cause}\n")
        eventually(lambda: http.get("/studies").status_code == 200)
        http.post("/studies", json={"title": "After"}).raise_for_status()
        titles = [study["title"] for study in http.get("/studies").json()["studies"]]
        assert (titles, "Traceback" in server.output) == (["After", "Before"], False)


def test_a_commit_that_lands_after_its_error_keeps_its_arrays(archive, monkeypatch):
    monkeypatch.setattr(postgres, "_ANSWER_TIMEOUT", 3)
    facts = {"name": "", "probe": "", "n_frames": 0, "frame_shape": [], "dtype": "int16"}
    row = RecordingRow(id=new_id(), sound_speed=1540, recipe={}, assumptions=[], **facts)
    index(study := StudyRow(id=new_id(), title="Late", date=now().date(), recordings=[row]))
    process, recording_id = backend(archive), row.id

    def store():
        with archive.provisional(recording_id), archive.catalogue.writing() as session:
            archive.folders.recording(recording_id).mkdir()
            session.add(study)
            session.flush()
            process.suspend()

    try:
        with pytest.raises(CatalogueError, match="does not answer"):
            store()
    finally:
        process.resume()
    with archive.catalogue.writing() as session:
        assert session.get(RecordingRow, recording_id)
    assert archive.folders.recording(recording_id).exists()


def test_a_pooled_connection_that_is_dead_or_frozen_is_replaced(archive, monkeypatch):
    monkeypatch.setattr(postgres, "_BEGIN_TIMEOUT", 2)
    (first := backend(archive)).terminate()
    eventually(lambda: not first.is_running())
    (second := backend(archive)).suspend()
    try:
        assert backend(archive).pid not in (first.pid, second.pid)
    finally:
        second.resume()


def test_a_wait_for_a_lock_ends(archive, monkeypatch):
    monkeypatch.setattr(postgres, "LOCK_TIMEOUT", 0.2)
    archive.catalogue.close()
    with archive.catalogue.writing() as holder:
        with pytest.raises(CatalogueError, match="keeps it locked"), archive.catalogue.writing():
            pass
        holder.connection().exec_driver_sql("LOCK TABLE studies")
        with pytest.raises(CatalogueError, match="locked"), archive.catalogue.reading() as session:
            session.scalar(select(StudyRow.id))
    assert answers(archive)


def test_a_slow_statement_is_not_taken_for_a_frozen_server(archive, monkeypatch):
    monkeypatch.setattr(postgres, "_PROBE_EVERY", 0.1)
    slow = select(func.count()).select_from(func.pg_sleep(1))
    with archive.catalogue.reading() as session:
        assert session.scalar(slow) == 1


def test_a_migration_or_a_backup_outlasts_every_timeout(new_postgres, tmp_path, monkeypatch):
    with psycopg.connect(database := new_postgres(), autocommit=True) as owner:
        for name in ("statement_timeout", "idle_in_transaction_session_timeout"):
            owner.execute(f"ALTER DATABASE {owner.info.dbname} SET {name} = 1000")
    upgrade, copy_catalogue = schema.upgrade, schema.copy_catalogue

    def slowly(step):
        def take(connection, *arguments):
            if connection.dialect.name == "postgresql":
                connection.execute(select(func.pg_sleep(1.3)))
                time.sleep(1.3)
            step(connection, *arguments)

        return take

    monkeypatch.setattr(postgres, "_ANSWER_TIMEOUT", 1)
    monkeypatch.setattr(schema, "upgrade", slowly(upgrade))
    monkeypatch.setattr(schema, "copy_catalogue", slowly(copy_catalogue))
    with (archive := Archive(tmp_path / "data", database)).serving():
        copy_archive(archive, Archive(tmp_path / "backup"))
    assert run("check", "--data-dir", tmp_path / "backup").returncode == 0


def test_sql_ascii_holds_and_finds_any_text(new_postgres, tmp_path):
    place = {"data_dir": tmp_path / "data", "database": new_postgres("SQL_ASCII")}
    with Server("serve", "--workers", 0, **place) as server, server.client() as lab:
        lab.create_study("Other")
        study = lab.create_study(TITLE, tags=["größe"])
        for search in ({"text": "АРТЕР 声"}, {"tags": ["größe"]}):
            assert [(s.id, s.title, s.tags) for s in lab.studies(**search)] == [
                (study.id, TITLE, ("größe",))
            ]
        assert server.command("backup", tmp_path / "backup").returncode == 0
    with (copy := Archive(tmp_path / "backup")).serving(), copy.catalogue.reading() as session:
        assert set(session.scalars(select(StudyRow.title))) == {"Other", TITLE}


def test_a_new_database_that_cannot_hold_all_text_is_refused(new_postgres, tmp_path):
    with Archive(tmp_path / "old").serving():
        place = {"AXICON_DATABASE": new_postgres("WIN1252"), "AXICON_PORT": 0}
    for command in (["serve"], ["restore", tmp_path / "old"]):
        ended = run(*command, "--data-dir", tmp_path / command[0], **place)
        assert (ended.returncode, "Traceback" in ended.stderr) == (1, False)
        assert "encoding is WIN1252" in ended.stderr
        assert "createdb --encoding UTF8" in ended.stderr


def test_such_a_database_that_is_in_use_still_opens(new_postgres, tmp_path):
    archive = Archive(tmp_path, database := new_postgres("LATIN1"))
    with archive.catalogue.connection(write=True) as connection:
        schema.upgrade(connection, "0007")
    archive.catalogue.close()
    with Server("serve", "--workers", 0, data_dir=tmp_path, database=database) as server:
        with server.http() as http:
            assert http.post("/studies", json={"title": "Größe"}).json()["title"] == "Größe"
            refused = http.post("/studies", json={"title": TITLE})
        assert (refused.status_code, "encoding lacks" in refused.text) == (422, True)
        assert "The database's encoding is LATIN1" in server.output

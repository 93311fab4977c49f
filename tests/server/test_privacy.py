"""Each way in which a private scan could reach others, and what its holder is told."""

import contextlib
import socket
import sqlite3
import time

import pytest

from axicon_server.access.caller import Caller
from axicon_server.scanners.room import Room
from tests.lab import eventually, free_port
from tests.people import SCANNER, Person, dated_station

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def new_database():
    return lambda: None


@pytest.fixture
def igtl_port():
    return free_port()


@pytest.fixture
def people(server, tmp_path, igtl_port):
    with contextlib.ExitStack() as stack:
        stack.enter_context(dated_station(server, tmp_path, "--igtl-port", igtl_port))
        server.scanner("dated")
        yield [stack.enter_context(Person(server, name)) for name in ("ada", "ben")]


def scan_privately(person, watchers=()):
    """Return the time from which the scan is private, once it has given a frame."""
    person.do("control/take", seconds=3600).raise_for_status()
    person.limit(watchers).raise_for_status()
    begun = time.monotonic()
    started = person.do("start")
    assert started.is_success, started.text
    person.sees_a_new_frame()
    return begun


def test_the_last_seconds_reach_back_only_as_far_as_one_could_watch(people):
    ada, ben = people
    begun = scan_privately(ada)
    ada.do("stop")
    ada.do("control/release")
    refused = ben.record(last_seconds=600)
    assert (refused.status_code, "of a private scan" in refused.text) == (403, True)
    assert (ben.control()["holder"], max(ben.seen, default=0) < begun) == (None, True)
    own, times = ada.finished(ada.record(last_seconds=600).json()["id"])
    assert (own["state"], times[0] < begun < times[-1]) == ("complete", True)

    ada.do("control/release")
    public = time.monotonic()
    ben.do("start")
    ben.sees_a_new_frame()
    first = ben.seen[-1]
    eventually(lambda: ben.seen[-1] > first + 1.5)
    kept, times = ben.finished(ben.record(last_seconds=600).json()["id"])
    assert (kept["state"], "a private scan came before" in kept["message"]) == ("complete", True)
    assert public < times[0] < times[-1] - 0.5


def test_a_recording_ends_when_a_scan_becomes_private_from_its_readers(people, server):
    ada, ben = people
    recording = ada.record().json()
    ada.do("control/hand-over", username="ben")
    scan_privately(ben, ["ada"])
    assert ben.http.get(f"{SCANNER}/recorder").json()["take"]["active"]
    private = scan_privately(ben)
    recording, times = ada.finished(recording["id"])
    assert (recording["state"], "who may not watch" in recording["message"]) == (
        "interrupted",
        True,
    )
    assert times[-1] < private

    study = ben.http.post("/studies", json={"title": "Shared"}).json()["id"]
    with server.client() as lab:
        lab.accounts.create_group("Flow")
        lab.share(study, "Flow", group=True)
        recording = ben.record(study_id=study).json()
        ben.sees_a_new_frame()
        lab.accounts.set_group("Flow", ["ada"])
        assert "who may not watch" in ben.finished(recording["id"])[0]["message"]
        lab.create_link(study)
    refusal = ben.record(study_id=study).json()["detail"]
    assert "open to ada, whoever has a link to it." in refusal


def test_losing_control_in_any_way_stops_a_private_scan_and_says_why(people, server):
    ada, ben = people

    def revoke_the_key():
        key = ada.http.post("/keys", json={}).json()
        ada.do("control/hand-over", username="ada")  # A lease that no session has used.
        with server.client(key["secret"]) as script:
            script.take_control("dated", seconds=3600)
        ada.http.delete(f"/keys/{key['id']}")

    def disable():
        assert server.command("users", "disable", "ada").returncode == 0
        server.scanner("dated", "stopped")
        assert server.command("users", "enable", "ada").returncode == 0

    private = scan_privately(ada)
    for cause, lose in (
        ("it was not renewed", lambda: ada.do("control/take", seconds=1)),
        ("the session was signed out", lambda: ada.http.post("/auth/sign-out")),
        ("the session or key that held it ended", revoke_the_key),
        ("the account was disabled", disable),
        ("the server restarted", server.restart),
    ):
        assert ada.do("start").is_success
        assert ada.control()["watchers"] == [], "The limit returns with its holder."
        recording = ada.record().json()
        ada.sees_a_new_frame()
        assert ada.http.get("/me/notices").json()[0]["seconds_left"] > 0
        lose()
        assert cause in server.scanner("dated", "stopped").message
        ada.sign_in()
        assert cause in ada.finished(recording["id"])[0]["message"]
        assert cause in ada.control()["notice"]
        assert [cause in one["text"] for one in ada.http.get("/me/notices").json()] == [True]
        eventually(lambda: ben.control()["may_watch"])
        assert (ben.control()["holder"], ben.control()["notice"]) == (None, "")
        assert ben.record(last_seconds=600).status_code == 403
        with server.client() as lab:
            entries = eventually(lambda: lab.audit(person="ada", actor="(the server)"))
            assert entries[0].text == f"dated: ada lost control, because {cause}"
    ada.http.delete("/me/notices/dated")
    assert ada.http.get("/me/notices").json() == []
    assert max(ben.seen, default=0) < private
    server.restart()
    server.scanner("dated", "stopped")
    assert ben.record(last_seconds=600).status_code == 403
    assert ada.do("control/take").json()["watchers"] == [], "It returns after a restart too."
    ada.http.post("/auth/sign-out")
    eventually(lambda: ben.control()["may_watch"])
    ben.do("start")
    assert (ben.sees_a_new_frame(), ben.control()["watchers"]) == (True, None)


def test_a_suspended_limit_stays_on_record_while_an_outsiders_command_may_yet_fail():
    ada, ben = (Caller("user", name) for name in ("ada", "ben"))
    room = Room(lambda: None)
    room.take(ada)
    room.set_watchers(ada, frozenset())
    room.lose("it was not renewed")
    room.confirm_stop()
    with room.commanding(ben):
        assert room.privacy == (None, {"ada"})
    assert room.privacy == (None, None)


def test_a_restart_forgets_neither_that_a_recording_was_cut_short_nor_why(people, server):
    ada, ben = people
    recording = ada.record().json()["id"]
    route = f"/recordings/{recording}"
    eventually(lambda: ada.http.get(route).json()["n_frames"])
    # A store that cannot be opened takes no frames, so the end waits at the station too.
    metadata = server.data_dir / "recordings" / recording / "echoes.zarr" / "zarr.json"
    hidden = metadata.rename(server.data_dir.parent / "hidden")
    eventually(lambda: "wait at the station" in ada.http.get(route).json()["message"])
    ada.do("control/hand-over", username="ben")
    ben.limit([]).raise_for_status()
    assert not ada.http.get(route).json()["final"]
    server.process.kill()
    server.process.wait()
    hidden.rename(metadata)
    server.restart()
    ended, _ = ada.finished(recording)
    assert (ended["state"], "who may not watch" in ended["message"]) == ("interrupted", True)


def test_someone_who_is_enabled_unannounced_records_at_once_but_nothing_from_before(people, server):
    ada, ben = people

    def shut_out_for_a_moment():
        """As a shell does, but so quickly that the server has not looked again."""
        ada.do("control/take").raise_for_status()
        with contextlib.closing(sqlite3.connect(server.data_dir / "catalogue.sqlite")) as database:
            with database:
                database.execute("UPDATE users SET disabled = 1 WHERE name = 'ada'")
            eventually(lambda: ben.control()["holder"] is None)
            with database:
                database.execute("UPDATE users SET disabled = 0 WHERE name = 'ada'")
        enabled = time.monotonic()
        ada.sign_in().raise_for_status()
        return enabled

    ada.sees_a_new_frame()
    enabled = shut_out_for_a_moment()
    answer = ada.record(last_seconds=600)
    assert answer.status_code == 403 or all(ada.finished(answer.json()["id"])[1] > enabled)

    shut_out_for_a_moment()
    recording, times = ada.finished(ada.record(n_frames=10).json()["id"])
    assert (recording["state"], recording["message"], len(times)) == ("complete", "", 10)


def test_maps_begin_anew_for_a_newcomer_and_openigtlink_shows_nothing_private(people, igtl_port):
    ada, ben = people
    changed = ada.http.patch(f"{SCANNER}/settings", json={"motion": {"mode": "power"}})
    assert changed.is_success, changed.text
    revision = changed.json()["revision"]
    with socket.create_connection(("127.0.0.1", igtl_port), timeout=60) as slicer:
        assert slicer.recv(1 << 20)
        scan_privately(ada)
        slicer.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            while slicer.recv(1 << 20):  # What was on its way from before.
                time.sleep(0.1)
        for _ in range(5):
            ada.sees_a_new_frame()
        with pytest.raises(BlockingIOError):
            slicer.recv(1)
        ada.limit(None)
        ben.sees_a_new_frame()
        assert ben.http.get(SCANNER).json()["revision"] > revision
        slicer.settimeout(60)
        assert slicer.recv(1)


def test_the_log_has_control_that_a_command_took_and_that_lapsed(people, server):
    ada, _ = people
    assert ada.http.patch(f"{SCANNER}/settings", json={"depth": 9}).status_code == 422
    ada.http.patch(f"{SCANNER}/settings", json={"f_number": 2})
    ada.do("control/take", seconds=1)
    with server.client() as lab:
        eventually(lambda: len(lab.audit(kind="scanner")) == 3)
        assert [entry.text for entry in lab.audit(kind="scanner", person="ada")] == [
            "dated: ada lost control, because it was not renewed",
            "dated: Set f_number to 2.0",
            "dated: Took control by giving a command",
        ]
        assert lab.scanners()[0].state == "scanning"
    ada.do("control/take")
    ada.http.post("/auth/sign-out")
    assert people[1].control()["holder"] is None

"""One person drives a scanner, and others watch."""

import json
import time

import pytest

from axicon_client import AccessError, ScannerOfflineError, ServerError
from tests.lab import ADMIN, eventually

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def keys(shared_demo):
    return {name: shared_demo[0].add_user(name) for name in ("ada", "ben", "cy")}


@pytest.fixture
def people(demo, lab, keys):
    lab.release_control("demo")
    with (
        demo.client(keys["ada"]) as ada,
        demo.client(keys["ben"]) as ben,
        demo.client(keys["cy"]) as cy,
    ):
        yield ada, ben, cy
    lab.take_control("demo", force=True)
    lab.release_control("demo")


def test_a_lease_is_taken_renewed_handed_over_lost_and_seized(lab, people):
    ada, ben, _ = people
    with pytest.raises(ServerError, match="outside"):
        ben.configure("demo", depth=9)
    assert lab.control("demo").holder is None
    ada.configure("demo", f_number=2)
    for action in (lambda: ben.configure("demo", f_number=3), lambda: ben.take_control("demo")):
        with pytest.raises(ServerError, match="ada has control"):
            action()
    with pytest.raises(AccessError, match="Only an administrator"):
        ben.take_control("demo", force=True)
    assert ada.hand_over("demo", "BEN").holder == "ben"
    assert ben.configure("demo", f_number=3).settings.f_number == 3
    with pytest.raises(ServerError, match="ben has control"):
        ada.record("demo")

    ben.take_control("demo", seconds=1)
    eventually(lambda: ada.control("demo").holder is None, 10)
    ada.take_control("demo")
    assert lab.take_control("demo", force=True).holder == ADMIN
    assert lab.audit(kind="scanner")[0].text == "demo: Took control from ada"


def test_watchers_see_who_is_there_and_where_only_the_holder_points(demo, people, keys):
    def told(connection, wanted):
        while not wanted(json.loads(connection.recv(30)).get("control") or {}):
            pass

    people[0].take_control("demo")
    with demo.socket("scanners/demo/live", keys["ben"]) as ben:
        ben.send("control")
        with demo.socket("scanners/demo/live", keys["ada"]) as ada:
            told(ben, lambda control: control.get("present") == ["ada", "ben"])
            ada.send('{"pointer": [0.001, 0.02]}')
            told(ben, lambda control: control.get("pointer") == [0.001, 0.02])
            for nonsense in ('{"pointer": [0, 0]}', '{"pointer": "x"}', "next"):
                ben.send(nonsense)
            assert isinstance(ben.recv(30), bytes)
            assert people[2].control("demo").pointer == (0.001, 0.02)
        told(
            ben, lambda control: (control.get("present"), control.get("pointer")) == (["ben"], None)
        )


def test_the_holder_limits_who_watches(lab, people):
    ada, ben, cy = people
    next(shut_out := cy.live("demo"))
    ada.take_control("demo")
    ada.limit_watchers("demo", ["ben"])
    with pytest.raises(AccessError, match="limited who may watch"):
        [next(shut_out) for _ in range(3)]
    for action in (cy.recorder, cy.stop, lambda scanner_id: next(cy.live(scanner_id))):
        with pytest.raises(AccessError, match="ada has limited"):
            action("demo")
    assert (cy.control("demo").may_watch, cy.control("demo").watchers) == (False, None)
    ada.hand_over("demo", "ben")
    assert [client.control("demo").may_watch for client in (ada, ben, cy, lab)] == [1, 1, 0, 1]
    ben.release_control("demo")
    assert next(cy.live("demo")).data.any()


def test_anyone_who_watches_stops_the_scanner_and_only_the_holder_starts_it(
    server, flaky_station, tmp_path
):
    with flaky_station(), server.client() as lab, server.client(server.add_user("ben")) as ben:
        before = server.scanner("flaky")
        recording = lab.record("flaky")
        next(frames := ben.live("flaky"))
        assert ben.stop("flaky").message == "ben stopped the scanner."
        assert (tmp_path / "stopped").exists()
        with pytest.raises(ScannerOfflineError, match="ben stopped"):
            list(frames)
        assert "scanner was stopped" in lab.wait_for_recording(recording.id).message
        with pytest.raises(ScannerOfflineError, match="Start it first"):
            lab.record("flaky")
        with pytest.raises(ServerError, match="has control"):
            ben.start("flaky")
        assert lab.start("flaky") == before
        assert lab.wait_for_recording(lab.record("flaky", n_frames=3).id).n_frames == 3

        lab.configure("flaky", n_angles=5)  # The driver then hangs.
        time.sleep(1)
        with pytest.raises(ServerError, match="may be transmitting"):
            ben.stop("flaky")
        assert lab.scanners()[0].state == "scanning"

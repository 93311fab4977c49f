"""Sharing, the audit log, and what revoking closes."""

import itertools
import time

import httpx2
import pytest
from websockets.exceptions import ConnectionClosed

from axicon_client import AccessError, ServerError
from tests.lab import eventually
from tests.server.test_uploads import begin_upload

pytestmark = pytest.mark.slow

_numbers = itertools.count()


@pytest.fixture
def person(demo):
    """Return a function that gives a new person's name, key and client."""
    clients = []

    def add():
        key = demo.add_user(name := f"person {next(_numbers)}")
        clients.append(demo.client(key))
        return name, key, clients[-1]

    yield add
    for client in clients:
        client.close()


def revoke(demo, what, name):
    with demo.http() as admin:
        if what == "account":
            admin.patch(f"/users/{name}", json={"disabled": True}).raise_for_status()
        else:
            (key,) = (key for key in admin.get("/keys").json() if key["username"] == name)
            admin.delete(f"/keys/{key['id']}").raise_for_status()


def test_the_highest_role_counts_and_a_person_always_owns_a_study(demo, person):
    (owner, _, own), (guest, _, other) = person(), person()
    study = own.create_study("Roles")
    with demo.http() as admin:
        admin.post("/groups", json={"name": "Flow/2"})
        admin.put("/groups/Flow%2F2", json={"members": [guest]})
        own.share(study.id, guest)
        own.share(study.id, "flow/2", "owner", group=True)
        assert other.study(study.id).role == "owner"
        for action in (lambda: own.unshare(study.id, owner), lambda: own.share(study.id, owner)):
            with pytest.raises(ServerError, match="A person must own"):
                action()
        admin.delete("/groups/Flow%2F2")
    assert [(m.name, m.role) for m in other.members(study.id)] == [
        (owner, "owner"),
        (guest, "viewer"),
    ]
    other.unshare(study.id, guest)
    assert list(other.studies()) == []
    with pytest.raises(ServerError, match="no user 'nobody'"):
        own.share(study.id, "nobody")


def test_the_log_tells_owners_who_did_what(demo, lab, person, two_wires, tmp_path):
    (owner, _, own), (guest, _, other) = person(), person()
    recording = own.wait_for_recording(own.record("demo", n_frames=2, reconstruct=False).id)
    own.release_control("demo")
    own.share(study_id := recording.study_id, guest, "editor")
    for _ in range(3):
        other.study(study_id)
    other.download(recording.id, tmp_path / "a.zip")
    other.update_study(study_id, title="Renamed")
    link = own.create_link(study_id)
    with demo.client(link.secret) as stranger:
        stranger.study(study_id)

    entries = own.audit(study_id=study_id)
    assert [(entry.actor, entry.kind) for entry in reversed(entries)] == [
        (owner, "scanner"),
        (owner, "share"),
        (guest, "view"),
        (guest, "download"),
        (guest, "change"),
        (owner, "share"),
        (f"(link {link.id})", "view"),
    ]
    assert (own.audit(), other.audit(), entries[0].address) == (entries, [], "")
    assert [e.text for e in own.audit(actor=guest, kind="change")] == ["Set the title to: Renamed"]
    assert own.audit(before=entries[2].number, limit=2) == entries[3:5]
    today = entries[0].time.date()
    assert (own.audit(since=today, limit=1), own.audit(until="2020-01-01")) == (entries[:1], [])

    own.delete_study(study_id)
    own.purge(study_id)
    assert lab.audit(study_id=study_id)[0].text == "Erased the study Renamed"
    (signed_in,) = lab.audit(actor=guest, kind="sign-in")
    assert signed_in.address == "127.0.0.1"


@pytest.mark.parametrize("what", ["key", "account"])
def test_revoking_closes_a_live_stream_within_5_s(demo, person, what):
    name, key, client = person()
    frames = client.live("demo")
    next(frames)
    with demo.socket("scanners/demo/live", key) as idle:
        idle.recv()
        revoke(demo, what, name)
        deadline = time.monotonic() + 5
        with pytest.raises(AccessError, match="withdrawn"):
            any(time.monotonic() > deadline for _ in frames)
        with pytest.raises(ConnectionClosed):
            idle.recv(deadline - time.monotonic())
    assert "Traceback" not in demo.output


def test_revoking_a_stations_key_ends_the_station(demo, two_wires):
    with demo.http() as admin:
        key = admin.post("/keys", json={"scanner_id": "replay"}).json()
        with demo.station(
            "--driver", "replay", "--file", two_wires, AXICON_KEY=key["secret"]
        ) as station:
            demo.scanner("replay")
            admin.delete(f"/keys/{key['id']}")
            eventually(lambda: admin.get("/scanners/replay").json()["state"] == "offline", 5)
            assert station.process.wait(30) == 1


@pytest.fixture(scope="module")
def large(shared_demo, cine):
    """Return a result of some 100 MB."""
    with shared_demo[0].client() as lab:
        recording = lab.upload(lab.create_study("Large").id, cine)
        return lab.wait(lab.submit(recording.id, {"grid": {"dx": 3e-5, "dz": 3e-5}}).id)


@pytest.mark.parametrize("what", ["share", "link", "key", "account"])
def test_revoking_cuts_a_download_within_5_s(demo, lab, person, large, what):
    name, key, _ = person()
    lab.share(large.study_id, name)
    link = lab.create_link(large.study_id)
    revocations = {
        "share": lambda: lab.unshare(large.study_id, name),
        "link": lambda: lab.revoke_link(large.study_id, link.id),
    }

    def read_slowly(pieces):
        deadline = time.monotonic() + 5
        for piece in pieces:
            time.sleep(len(piece) / 10e6)
            assert time.monotonic() < deadline

    with (
        demo.http(link.secret if what == "link" else key) as http,
        http.stream("GET", f"/results/{large.id}/frames") as answer,
    ):
        assert int(answer.headers["Content-Length"]) > 90e6
        revocations.get(what, lambda: revoke(demo, what, name))()
        with pytest.raises(httpx2.RemoteProtocolError):
            read_slowly(answer.iter_raw())
    assert "Traceback" not in demo.output


def test_losing_the_editors_role_ends_an_upload(demo, lab, person):
    name, key, _ = person()
    lab.share(study_id := lab.create_study("Taken back").id, name, "editor")
    before = demo.files()
    connection = begin_upload(demo, study_id, key, Content_Length=9_000_000)
    connection.send(bytes(1000))
    eventually(lambda: demo.files() != before)
    lab.share(study_id, name, "viewer")
    eventually(lambda: demo.files() == before, 5)
    with connection.getresponse() as answer:
        assert answer.status == 403

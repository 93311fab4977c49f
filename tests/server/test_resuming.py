"""Uploads by the tus protocol, and the client that resumes them."""

import base64
import datetime
import email.utils
import hashlib
import http.client
import os
import shutil
import time

import pytest

import axicon
from axicon_client import Client, ServerError, UnreachableError, _uploads
from tests.cut_uploads import sha256_of, stored_once, upload_by_command, write_scan
from tests.lab import Server, eventually
from tests.network import Wire

pytestmark = pytest.mark.slow

TUS = {"Tus-Resumable": "1.0.0"}
BYTES = TUS | {"Content-Type": "application/offset+octet-stream"}


@pytest.fixture(scope="module")
def new_database():
    """An upload is kept in files, so one database will do."""
    return lambda: None


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Server("serve", "--workers", 0, data_dir=tmp_path_factory.mktemp("data")) as server:
        yield server
        assert "Traceback" not in server.output


def creation(name, size, **metadata):
    pairs = ({"filename": name} | metadata).items()
    text = ",".join(f"{k} {base64.b64encode(str(v).encode()).decode()}" for k, v in pairs)
    return TUS | {"Upload-Length": str(size), "Upload-Metadata": text}


def begin(api, name, size, **metadata):
    answer = api.post("/uploads", headers=creation(name, size, **metadata)).raise_for_status()
    return answer.headers["Location"]


def send(api, place, offset, content):
    return api.patch(place, headers=BYTES | {"Upload-Offset": str(offset)}, content=content)


def offset_of(api, place):
    return int(api.head(place, headers=TUS).raise_for_status().headers["Upload-Offset"])


def finish(api, place, content):
    return api.post(f"{place}/finish", json={"sha256": hashlib.sha256(content).hexdigest()})


def stop_at(share):
    def progress(sent, size):
        if sent > share * size:
            raise KeyboardInterrupt

    return progress


def test_it_answers_as_the_protocol_says(shared):
    with shared.http() as api:
        offered = api.options("/uploads").headers
        assert (offered["Tus-Version"], offered["Tus-Max-Size"]) == ("1.0.0", "20000000000")
        assert offered["Tus-Extension"] == "creation,expiration,termination"

        asked = creation("µ.mat", 11)
        asked["Upload-Metadata"] += ",is_confidential,binary /w=="
        made = api.post("/uploads", headers=asked)
        place = made.headers["Location"]
        assert (made.status_code, made.url.join(place).path) == (201, f"/api/v1/{place}")
        expires = email.utils.parsedate_to_datetime(made.headers["Upload-Expires"])
        assert expires.timestamp() - time.time() == pytest.approx(24 * 3600, abs=600)

        first = send(api, place, 0, b"hello")
        assert (first.status_code, first.headers["Upload-Offset"]) == (204, "5")
        assert "Upload-Expires" in first.headers
        for status, refusal in (
            (409, send(api, place, 0, b"again")),
            (409, send(api, place, 6, b"world")),
            (413, send(api, place, 5, b" world!")),
            (400, send(api, place, -1, b"")),
            (415, api.patch(place, headers=TUS | {"Upload-Offset": "5"}, content=b" ")),
            (412, api.patch(place, headers=BYTES | {"Tus-Resumable": "0.2.2"}, content=b" ")),
            (409, finish(api, place, b"hello")),
            (404, send(api, "uploads/none", 0, b"")),
            (413, api.post("/uploads", headers=creation("a", 20_000_000_001))),
            (400, api.post("/uploads", headers=creation("a", "many"))),
            (400, api.post("/uploads", headers=asked | {"Upload-Metadata": "filename a.mat"})),
            (422, api.post("/uploads", headers=creation(" ", 1))),
            (404, api.post("/uploads", headers=creation("a", 1, study_id="0" * 16))),
        ):
            assert (refusal.status_code, refusal.headers["Tus-Resumable"]) == (status, "1.0.0")
            assert refusal.json()["detail"].endswith(".")

        known = api.head(place, headers=TUS).headers
        assert (known["Upload-Offset"], known["Upload-Length"]) == ("5", "11")
        assert known["Upload-Metadata"] == asked["Upload-Metadata"]
        assert known["Cache-Control"] == "no-store"
        as_post = BYTES | {"Upload-Offset": "5", "X-HTTP-Method-Override": "PATCH"}
        assert api.post(place, headers=as_post, content=b" world").status_code == 204
        assert finish(api, place, b"hello world").json()["name"] == "µ.mat"
        assert api.delete(place, headers=TUS).status_code == 204
        assert api.head(place, headers=TUS).status_code == 404
    assert [*shared.data_dir.glob("uploads/*"), *shared.data_dir.glob("scratch/*")] == []


def test_a_request_on_a_dead_link_makes_way_and_its_bytes_are_kept(shared):
    with shared.http() as api:
        place = begin(api, "a.mat", 9000)
        stalled = http.client.HTTPConnection("127.0.0.1", shared.port, timeout=60)
        headers = {"Authorization": f"Bearer {shared.key}", "Content-Length": "9000"}
        headers |= BYTES | {"Upload-Offset": "0"}
        stalled.request("PATCH", f"/api/v1/{place}", b"a" * 4000, headers)
        eventually(lambda: offset_of(api, place) == 4000)
        with stalled.getresponse() as answer:
            assert answer.status == 408
        stalled.close()
        send(api, place, 4000, b"b" * 5000).raise_for_status()
        assert finish(api, place, b"a" * 4000 + b"b" * 5000).status_code == 200
        api.delete(place, headers=TUS)


def test_an_upload_is_its_senders_and_counts_and_expires_across_restarts(start_server, cine):
    server = start_server("serve", "--workers", 0, "--quota", 0.01)
    with server.http(server.add_user("sender")) as api, server.http() as admin:
        old, kept = begin(api, "old.mat", 3_000_000), begin(api, "kept.mat", 6_000_000)
        send(api, old, 0, b"abc")
        send(api, kept, 0, b"abcd")
        for path in server.data_dir.glob(f"{old}.*"):
            os.utime(path, (long_ago := time.time() - 24 * 3600 - 1, long_ago))
        refusal = admin.post("/uploads", headers=creation("more.mat", 2_000_000))
        assert (refusal.status_code, refusal.json()["code"]) == (507, "quota")
        (server.data_dir / "uploads" / "damaged.json").write_text("{")

        server.restart()
        assert (offset_of(api, kept), api.head(old, headers=TUS).status_code) == (4, 404)
        assert {path.stem for path in server.data_dir.glob("uploads/*")} == {kept.split("/")[1]}
        (listed,) = api.get("/uploads").json()
        assert (listed["name"], listed["offset"], listed["size"]) == ("kept.mat", 4, 6_000_000)
        assert datetime.datetime.fromisoformat(listed["expires"]).timestamp() > time.time()
        assert admin.get("/status").json()["storage"]["used"] == pytest.approx(6e6, abs=1e4)

        assert admin.get("/uploads").json() == []
        for answer in (admin.head(kept, headers=TUS), send(admin, kept, 4, b"e")):
            assert answer.status_code == 404
        api.delete(kept, headers=TUS)
        assert admin.get("/status").json()["storage"]["used"] == 0


def test_a_silent_upload_gives_its_room_back_and_resumes_once_there_is_some(start_server):
    server = start_server("serve", "--workers", 0, "--quota", 0.01)
    with server.http() as api:
        send(api, silent := begin(api, "silent.mat", 9_000_000), 0, b"abc")
        for path in server.data_dir.glob(f"{silent}.*"):
            os.utime(path, (time.time() - 120,) * 2)
        server.restart()
        other = begin(api, "other.mat", 6_000_000)
        assert send(api, silent, 3, b"d").status_code == 507
        api.delete(other, headers=TUS)
        assert send(api, silent, 3, b"d").status_code == 204
        assert api.get("/status").json()["storage"]["used"] == pytest.approx(9e6, abs=1e4)


def test_a_lost_answer_does_not_store_the_file_twice(server, cine):
    content = cine.read_bytes()
    with server.http() as api:
        send(api, place := begin(api, "a.mat", len(content)), 0, content)
        accept = f"/imports/{finish(api, place, content).json()['id']}/accept"
        server.restart()
        assert api.post(accept, json={}).status_code == 404
        finish(api, place, content).raise_for_status()
        made = api.post(accept, json={}).raise_for_status().json()
        server.restart()
        assert api.post(accept, json={}).json() == made
        assert api.post(accept, json={"options": {"pitch": 1e-4}}).status_code == 404
        assert (api.get("/studies").json()["total"], api.get("/uploads").json()) == (1, [])


def test_the_command_goes_on_after_a_dead_link_a_restart_and_its_own_end(server, cine, tmp_path):
    last_frame = write_scan(file := tmp_path / "scan.zip", 64e6)
    with Wire(server.port) as wire:
        output = upload_by_command(server, wire, cine, file)
    assert "Resuming scan.zip: the server has" in output
    assert "Note on cine.mat: It is stored already" in output
    stored_once(server, cine, axicon.load(cine).samples[-1:])
    stored_once(server, file, last_frame)
    # A new start at the first cut would make it over 1.25.
    assert wire.uploaded - cine.stat().st_size < 1.2 * file.stat().st_size
    assert "Traceback" not in server.output


def test_a_file_that_only_seems_the_same_is_sent_whole(shared, cine, tmp_path):
    other = bytearray(cine.read_bytes())
    other[5000] ^= 1
    (file := tmp_path / "seeming.mat").write_bytes(other)
    stamp, sent = (file.stat().st_mtime_ns,) * 2, []
    with shared.client() as lab, shared.http() as api:
        study = lab.create_study("Seeming")
        with pytest.raises(KeyboardInterrupt):
            lab.upload(study.id, file, progress=stop_at(0.1))
        eventually(lambda: api.get("/uploads").json()[0]["offset"] > 5000)
        os.utime(shutil.copyfile(cine, file), ns=stamp)
        recording = lab.upload(study.id, file, progress=lambda done, _: sent.append(done))
        assert (recording.original.sha256, api.get("/uploads").json()) == (sha256_of(cine), [])
    assert sent.count(len(other)) == 2


def test_a_file_that_changes_on_its_way_is_not_stored(shared, cine, tmp_path):
    file = shutil.copyfile(cine, tmp_path / "changing.mat")
    with shared.client() as lab, shared.http() as api:
        study = lab.create_study("Changing")
        with pytest.raises(axicon.FileError, match="changed while it was being uploaded"):
            lab.upload(study.id, file, progress=lambda *_: os.utime(file, (1e9, 1e9)))
        assert (lab.study(study.id).recordings, api.get("/uploads").json()) == ((), [])
        with pytest.raises(ServerError, match="There is no study"):
            lab.upload("0" * 16, file)


def test_the_client_gives_up_on_a_server_that_stays_away_and_says_how_to_go_on(
    shared, cine, monkeypatch
):
    monkeypatch.setattr(_uploads, "PATIENCE", 0.5)
    with Wire(shared.port) as wire, Client(wire.url, shared.key) as lab:
        study = lab.create_study("Away")
        with pytest.raises(UnreachableError, match="Upload it again within a day"):
            lab.upload(study.id, cine, progress=lambda *_: wire.__exit__())
    with shared.client() as lab, shared.http() as api:
        assert len(api.get("/uploads").json()) == 1
        assert lab.upload(study.id, cine).original.sha256 == sha256_of(cine)
        assert api.get("/uploads").json() == []

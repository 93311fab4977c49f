"""Every route and socket of the app, tried as every kind of caller."""

import contextlib
import datetime
import hashlib
import itertools
import json
import secrets
from pathlib import Path

import pytest
from fastapi.routing import iter_route_contexts
from websockets.exceptions import ConnectionClosed, InvalidStatus

import axicon
from axicon._store.setup import setup_to_json
from axicon_client._parcels import seal
from axicon_client._station_messages import Manifest, Order
from axicon_server.app import create_app
from axicon_server.archive.archive import Archive
from axicon_server.settings import Settings
from tests.lab import PASSWORD, eventually
from tests.scenes import make_setup

pytestmark = [pytest.mark.idle_scanner, pytest.mark.slow]

CALLERS = ("stranger", "link", "station", "outsider", "viewer", "editor", "owner", "admin")
OK = "ok"
# fmt: off
#           stranger link station outsider viewer editor owner admin
ANYONE =    (OK,     OK,  OK,     OK,      OK,    OK,    OK,   OK)
PEOPLE =    (401,    403, 403,    OK,      OK,    OK,    OK,   OK)
SEARCHERS = (401,    OK,  403,    OK,      OK,    OK,    OK,   OK)
READERS =   (401,    OK,  403,    404,     OK,    OK,    OK,   OK)
MEMBERS =   (401,    403, 403,    404,     OK,    OK,    OK,   OK)
EDITORS =   (401,    403, 403,    404,     403,   OK,    OK,   OK)
OWNERS =    (401,    403, 403,    404,     403,   403,   OK,   OK)
RESTORERS = (401,    403, 403,    404,     404,   OK,    OK,   OK)
ERASERS =   (401,    403, 403,    404,     404,   403,   OK,   OK)
ITS_MAKER = (401,    403, 403,    404,     404,   404,   OK,   OK)
SHARER =    (401,    403, 403,    403,     403,   403,   OK,   OK)
IMPORTER =  (401,    403, 403,    404,     404,   404,   OK,   404)
EXPORTER =  (401,    404, 403,    404,     404,   404,   OK,   404)
ADMINS =    (401,    403, 403,    403,     403,   403,   403,  OK)
STATIONS =  (401,    403, OK,     403,     403,   403,   403,  OK)
# The editor has control of the scanner.
HOLDER =    (401,    403, 403,    409,     409,   OK,    409,  409)
# fmt: on

STUDY, SCANNER = "/api/v1/studies/{study_id}", "/api/v1/scanners/{scanner_id}"
RECORDING, RESULT = "/api/v1/recordings/{recording_id}", "/api/v1/results/{result_id}"
MEASUREMENT = "/api/v1/measurements/{measurement_id}"
LINE = {"shape": {"tool": "profile", "points": [[0, 0.01], [0.001, 0.01]]}}
AXIS = {"start": 0, "step": 0.01, "count": 2}
IMAGE = {"scanner_id": "demo", "number": 0, "x": AXIS, "z": AXIS, "peak": 1, "step": 0.5}
LIVE_LINE = LINE | {"image": IMAGE | {"pixels": "/////w=="}}
# Each route's answers, then its body, or the name of the `Lab` method that prepares a request.
TABLE = {
    "GET /": (ANYONE, None),
    "GET /healthz": (ANYONE, None),
    "GET /openapi.json": (ANYONE, None),
    "HEAD /openapi.json": (ANYONE, None),
    "POST /api/v1/auth/sign-in": (ANYONE, {"username": "owner", "password": PASSWORD}),
    "POST /api/v1/auth/sign-out": (ANYONE, None),
    "POST /api/v1/auth/redeem": (ANYONE, "link_secret"),
    "POST /api/v1/auth/accept": (ANYONE, "invitation"),
    "POST /api/v1/auth/setup": ((401,) * 8, {"secret": "x", "username": "x", "password": PASSWORD}),
    "GET /api/v1/me": (PEOPLE, None),
    "PUT /api/v1/me/password": (PEOPLE, {"old": PASSWORD, "new": PASSWORD}),
    "GET /api/v1/users": (PEOPLE, None),
    "POST /api/v1/users": (ADMINS, {"username": "newcomer"}),
    "PATCH /api/v1/users/{username:path}": (ADMINS, {"admin": False}),
    "POST /api/v1/users/{username:path}/reset": (ADMINS, None),
    "POST /api/v1/users/{username:path}/transfer": (ADMINS, {"to": "owner"}),
    "GET /api/v1/links": (PEOPLE, None),
    "DELETE /api/v1/links/{link_id}": (ITS_MAKER, "spare_link"),
    "GET /api/v1/me/notices": (PEOPLE, None),
    "DELETE /api/v1/me/notices/{scanner_id}": (PEOPLE, None),
    "GET /api/v1/groups": (PEOPLE, None),
    "POST /api/v1/groups": (ADMINS, {"name": "new group"}),
    "PUT /api/v1/groups/{name:path}": (ADMINS, {"members": []}),
    "DELETE /api/v1/groups/{name:path}": (ADMINS, "spare_group"),
    "GET /api/v1/keys": (PEOPLE, None),
    "POST /api/v1/keys": (PEOPLE, {}),
    "DELETE /api/v1/keys/{key_id}": (ITS_MAKER, "owners_key"),
    "GET /api/v1/audit": (OWNERS, "audit_of_the_study"),
    "GET /api/v1/limits": (PEOPLE, None),
    "GET /api/v1/status": (PEOPLE, None),
    "GET /api/v1/metrics": (PEOPLE, None),
    "GET /api/v1/tags": (PEOPLE, None),
    "GET /api/v1/probes": (PEOPLE, None),
    "GET /api/v1/studies": (SEARCHERS, None),
    "POST /api/v1/studies": (PEOPLE, {"title": "Mine"}),
    f"GET {STUDY}": (READERS, None),
    f"PATCH {STUDY}": (EDITORS, {"title": "Shared"}),
    f"DELETE {STUDY}": (OWNERS, None),
    f"GET {STUDY}/thumbnail": (READERS, None),
    f"POST {STUDY}/notes": (EDITORS, {"text": "a"}),
    f"PUT {STUDY}/notes/{{note_id}}": (EDITORS, "note"),
    f"DELETE {STUDY}/notes/{{note_id}}": (EDITORS, "note"),
    f"POST {STUDY}/recordings": (EDITORS, "file"),
    f"GET {STUDY}/members": (MEMBERS, None),
    f"PUT {STUDY}/members/{{username:path}}": (OWNERS, {"role": "viewer"}),
    f"DELETE {STUDY}/members/{{username:path}}": (OWNERS, None),
    f"PUT {STUDY}/groups/{{name:path}}": (OWNERS, {"role": "viewer"}),
    f"DELETE {STUDY}/groups/{{name:path}}": (OWNERS, None),
    f"GET {STUDY}/links": (OWNERS, None),
    f"POST {STUDY}/links": (OWNERS, {}),
    f"DELETE {STUDY}/links/{{link_id}}": (OWNERS, "spare_link"),
    f"GET {RECORDING}": (READERS, None),
    f"GET {RECORDING}/setup": (READERS, None),
    f"GET {RECORDING}/ecg": (READERS, None),
    f"GET {RECORDING}/frames": (READERS, None),
    f"GET {RECORDING}/download": (READERS, None),
    f"GET {RECORDING}/original": (READERS, None),
    f"DELETE {RECORDING}": (EDITORS, None),
    f"GET {RESULT}": (READERS, None),
    f"GET {RESULT}/frames": (READERS, None),
    f"GET {RESULT}/envelopes": (READERS, None),
    f"GET {RESULT}/pictures": (READERS, None),
    f"GET {RESULT}/pictures/{{frame}}": (READERS, None),
    f"GET {RESULT}/download": (READERS, None),
    f"DELETE {RESULT}": (EDITORS, None),
    "POST /api/v1/figures": (PEOPLE, LIVE_LINE),
    f"POST {RESULT}/figures": (READERS, LINE),
    f"POST {RESULT}/m-mode": (READERS, LINE),
    f"POST {RESULT}/measurements": (EDITORS, LINE),
    f"POST {STUDY}/measurements": (EDITORS, LIVE_LINE),
    f"GET {STUDY}/measurements.csv": (READERS, None),
    f"GET {MEASUREMENT}/samples.csv": (READERS, "measurement"),
    f"PATCH {MEASUREMENT}": (EDITORS, "measurement"),
    f"DELETE {MEASUREMENT}": (EDITORS, "measurement"),
    f"POST {STUDY}/exports": (READERS, None),
    f"POST {RECORDING}/exports": (READERS, {"format": "uff"}),
    f"POST {RESULT}/exports": (READERS, {"format": "npz"}),
    "GET /api/v1/exports/{export_id}": (EXPORTER, "owners_export"),
    "GET /api/v1/exports/{export_id}/file": (EXPORTER, "owners_export"),
    "DELETE /api/v1/exports/{export_id}": (EXPORTER, "owners_export"),
    "OPTIONS /api/v1/uploads": (PEOPLE, None),
    "GET /api/v1/uploads": (PEOPLE, None),
    "POST /api/v1/uploads": (PEOPLE, "new_upload"),
    "HEAD /api/v1/uploads/{upload_id}": (IMPORTER, "owners_upload"),
    "PATCH /api/v1/uploads/{upload_id}": (IMPORTER, "owners_upload"),
    "POST /api/v1/uploads/{upload_id}": (IMPORTER, "owners_upload"),
    "DELETE /api/v1/uploads/{upload_id}": (IMPORTER, "owners_upload"),
    "POST /api/v1/uploads/{upload_id}/finish": (IMPORTER, "whole_upload"),
    "POST /api/v1/imports": (PEOPLE, "file"),
    "POST /api/v1/imports/{import_id}/preview": (IMPORTER, "owners_import"),
    "POST /api/v1/imports/{import_id}/accept": (IMPORTER, "owners_import"),
    "DELETE /api/v1/imports/{import_id}": (IMPORTER, "owners_import"),
    "GET /api/v1/presets": (PEOPLE, "kind_of_preset"),
    "POST /api/v1/presets": (PEOPLE, {"kind": "import", "name": "Mine", "values": {}}),
    "DELETE /api/v1/presets/{preset_id}": (SHARER, "shared_preset"),
    "GET /api/v1/jobs": (PEOPLE, None),
    "POST /api/v1/jobs": (EDITORS, "new_job"),
    "GET /api/v1/jobs/{job_id}": (MEMBERS, None),
    "POST /api/v1/jobs/{job_id}/cancel": (EDITORS, "cancelled_job"),
    "POST /api/v1/jobs/{job_id}/retry": (EDITORS, "cancelled_job"),
    "GET /api/v1/bin": (PEOPLE, None),
    "POST /api/v1/bin/{item_id}/restore": (RESTORERS, "binned_result"),
    "DELETE /api/v1/bin/{item_id}": (ERASERS, "binned_result"),
    "GET /api/v1/scanners": (PEOPLE, None),
    f"GET {SCANNER}": (PEOPLE, None),
    f"SOCKET {SCANNER}/live": (PEOPLE, None),
    f"PATCH {SCANNER}/settings": (HOLDER, {"f_number": 2}),
    f"POST {SCANNER}/preview": (PEOPLE, {}),
    f"PUT {SCANNER}/ceiling": (ADMINS, {"voltage": None}),
    f"POST {SCANNER}/stop": (PEOPLE, None),
    f"POST {SCANNER}/start": (HOLDER, None),
    f"GET {SCANNER}/control": (PEOPLE, None),
    f"POST {SCANNER}/control/take": (HOLDER, None),
    f"POST {SCANNER}/control/hand-over": (HOLDER, {"username": "editor"}),
    f"POST {SCANNER}/control/release": (HOLDER, None),
    f"PUT {SCANNER}/control/watchers": (HOLDER, {}),
    f"GET {SCANNER}/recorder": (PEOPLE, None),
    f"POST {SCANNER}/recorder/start": (HOLDER, {"n_frames": 1}),
    f"POST {SCANNER}/recorder/stop": (HOLDER, None),
    "SOCKET /api/v1/stations": (STATIONS, None),
    "POST /api/v1/stations/recordings/{recording_id}/{part}": (STATIONS, "manifest"),
}


def app_routes():
    routes = iter_route_contexts(create_app(Settings(), Archive(Path("unused"))).routes)
    for route in routes:
        methods = route.methods or ["GET" if route.path == "" else "SOCKET"]
        yield from (f"{method} {route.path or '/'}" for method in methods)


def parcel(study_id, recording_id, scanner_id="bench"):
    """Return the manifest of a recording that the server never asked for."""
    now = datetime.datetime.now(datetime.UTC)
    ids = {"recording_id": recording_id, "study_id": study_id, "user": "owner", "title": "Made up"}
    order = Order(
        **ids, date=now.date(), created=now, n_frames=1, last_seconds=None, reconstruct=True
    )
    form = {"setup": setup_to_json(make_setup()), "n_samples": 16, "dtype": "int16"}
    rest = {"scanner_name": "Bench", "recipe": axicon.Recipe().model_dump(), "assumptions": ()}
    return b"".join(seal(Manifest(order=order, scanner_id=scanner_id, **form, **rest)))


class Lab:
    """One shared study, and a key for each caller. Its other methods each prepare a request."""

    def __init__(self, server, file, stack):
        self.server, self._file, self._names = server, file, map(str, itertools.count())
        self._export = None
        people = ("outsider", "viewer", "editor", "owner", "spare")
        self.keys = {name: server.add_user(name) for name in people}
        self.owner, self.editor = (
            stack.enter_context(server.client(self.keys[name])) for name in ("owner", "editor")
        )
        self.admin = stack.enter_context(server.http())
        self.study = self.owner.create_study("Shared", tags=["secret"])
        self.recording = self.owner.upload(self.study.id, file)
        job = self.owner.submit(self.recording.id)
        self.ids = {"study_id": self.study.id, "recording_id": self.recording.id, "job_id": job.id}
        self.ids |= {"result_id": self.owner.wait(job.id).id, "scanner_id": "demo", "frame": 0}
        self.ids |= {"username": "spare", "name": "empty"}
        self.owner.add_note(self.study.id, "By the owner")
        self.owner.share(self.study.id, "editor", "editor")
        for name, members in (("empty", []), ("readers", ["viewer"])):
            self.admin.post("/groups", json={"name": name})
            self.admin.put(f"/groups/{name}", json={"members": members})
        self.owner.share(self.study.id, "readers", group=True)
        station = self.admin.post("/keys", json={"scanner_id": "bench"}).json()["secret"]
        link = self.owner.create_link(self.study.id).secret
        self.keys |= {"stranger": "", "link": link, "station": station, "admin": server.key}
        eventually(lambda: self.owner.study(self.study.id).has_thumbnail)

    def answer(self, route, caller):
        (method, path), body = route.split(), TABLE[route][1]
        ids, request = getattr(self, body)() if isinstance(body, str) else ({}, {"json": body})
        if "scanner" in path:
            self.editor.take_control("demo")
        path = path.replace(":path", "").format(**self.ids | ids)
        if method == "SOCKET":
            try:
                with self.server.socket(path.removeprefix("/api/v1/"), self.keys[caller]):
                    return OK
            except InvalidStatus as refusal:
                return refusal.response.status_code
        with self.server.http(self.keys[caller]) as http:
            answer = http.request(method, self.server.url + path, **request)
        if answer.is_success and route in (f"DELETE {item}" for item in (STUDY, RECORDING, RESULT)):
            self.owner.restore(path.rsplit("/", 1)[1])
        if answer.is_success and route == f"POST {SCANNER}/stop":
            self.editor.start("demo")
        return OK if answer.is_success else answer.status_code

    def link_secret(self):
        return {}, {"json": {"secret": self.keys["link"]}}

    def invitation(self):
        secret = self.admin.post("/users/spare/reset").json()["secret"]
        return {}, {"json": {"secret": secret, "password": PASSWORD}}

    def spare_group(self):
        return self.admin.post("/groups", json={"name": next(self._names)}).json(), {}

    def owners_key(self):
        with self.server.http(self.keys["owner"]) as http:
            return {"key_id": http.post("/keys", json={}).json()["id"]}, {}

    def audit_of_the_study(self):
        return {}, {"params": {"study_id": self.study.id}}

    def note(self):
        return {"note_id": self.owner.add_note(self.study.id, "a").id}, {"json": {"text": "b"}}

    def measurement(self):
        made = self.owner.measure(self.ids["result_id"], LINE["shape"])
        return {"measurement_id": made.id}, {"json": {"label": "b"}}

    def file(self):
        return {}, {"params": {"name": "a.mat"}, "content": self._file.read_bytes()}

    def owners_export(self):
        with self.server.http(self.keys["owner"]) as http:
            if not self._export or not http.get(f"/exports/{self._export}").is_success:
                self._export = http.post(f"/studies/{self.study.id}/exports").json()["id"]
                eventually(lambda: http.get(f"/exports/{self._export}").json()["state"] == "done")
        return {"export_id": self._export}, {}

    def owners_import(self):
        with self.server.http(self.keys["owner"]) as http:
            return {"import_id": http.post("/imports", **self.file()[1]).json()["id"]}, {"json": {}}

    def kind_of_preset(self):
        return {}, {"params": {"kind": "import"}}

    def shared_preset(self):
        return {"preset_id": self.owner.save_preset("import", "Ours", {}, shared=True).id}, {}

    def new_upload(self):
        about = {"Upload-Length": "0", "Upload-Metadata": "filename YQ=="}
        return {}, {"headers": {"Tus-Resumable": "1.0.0", **about}}

    def owners_upload(self):
        with self.server.http(self.keys["owner"]) as http:
            place = http.post("/uploads", **self.new_upload()[1]).headers["Location"]
        headers = {
            "Tus-Resumable": "1.0.0",
            "Upload-Offset": "0",
            "X-HTTP-Method-Override": "PATCH",
            "Content-Type": "application/offset+octet-stream",
        }
        return {"upload_id": place.removeprefix("uploads/")}, {"headers": headers}

    def whole_upload(self):
        return self.owners_upload()[0], {"json": {"sha256": hashlib.sha256().hexdigest()}}

    def spare_link(self):
        return {"link_id": self.owner.create_link(self.study.id).id}, {}

    def new_job(self):
        return {}, {"json": {"recording_id": self.recording.id}}

    def cancelled_job(self):
        (worker := self.server.own_worker()).suspend()
        job = self.owner.cancel(self.owner.submit(self.recording.id).id)
        worker.resume()
        return {"job_id": job.id}, {}

    def binned_result(self):
        self.owner.delete_result(
            item := self.owner.wait(self.owner.submit(self.recording.id).id).id
        )
        return {"item_id": item}, {}

    def manifest(self):
        ids = {"recording_id": secrets.token_hex(8), "part": "manifest"}
        return ids, {"content": parcel(self.study.id, ids["recording_id"])}


@pytest.fixture(scope="module")
def lab(shared_demo, two_wires):
    with contextlib.ExitStack() as stack:
        yield Lab(shared_demo[0], two_wires, stack)


def test_the_table_names_no_route_that_is_gone():
    assert set(TABLE) <= set(app_routes())


@pytest.mark.parametrize("route", sorted(app_routes()))
def test_each_caller_gets_the_tables_answer(lab, route):
    assert route in TABLE, "Decide who may use this route, and add it to the table."
    answers = {caller: lab.answer(route, caller) for caller in CALLERS}
    assert answers == dict(zip(CALLERS, TABLE[route][0], strict=True))


def test_a_hidden_study_is_in_no_list_search_count_or_log(lab):
    lab.binned_result()
    lab.editor.take_control("demo")
    recording = lab.editor.record("demo", lab.study.id, n_frames=1)
    with (
        lab.server.http(lab.keys["outsider"]) as outsider,
        lab.server.http(lab.keys["owner"]) as owner,
    ):
        for route in (
            "studies",
            "studies?tag=secret",
            "jobs",
            "bin",
            "audit",
            "scanners/demo/recorder",
        ):
            known = [lab.study.id, *(item.id for item in lab.owner.bin()), recording.id]
            assert any(item in owner.get(route).text for item in known), route
            assert not any(item in outsider.get(route).text for item in known), route
        assert outsider.get("studies?text=shared").json() == {"studies": [], "total": 0}
        assert (outsider.get("tags").json(), outsider.get("probes").json()) == ({}, {})
        assert outsider.get(f"studies?after={lab.study.id}").status_code == 422
        outsider.post("scanners/demo/control/take")
        recorded = outsider.post("scanners/demo/recorder/start", json={"study_id": lab.study.id})
        assert recorded.status_code == 404
    lab.owner.wait_for_recording(recording.id)


def test_a_link_shows_one_study_and_nobodys_name(lab):
    other = lab.owner.create_study("Not linked")
    lab.measurement()
    with lab.server.http(lab.keys["link"]) as link:
        assert [study["id"] for study in link.get("studies").json()["studies"]] == [lab.study.id]
        assert link.get(f"studies/{other.id}").status_code == 404
        study = link.get(f"studies/{lab.study.id}").json()
        assert "owner" not in link.get(f"studies/{lab.study.id}/measurements.csv").text
    assert (
        {note["author"] for note in study["notes"]}
        == {job["user"] for job in study["jobs"]}
        == {measurement["author"] for measurement in study["measurements"]}
        == {""}
    )
    assert lab.owner.study(lab.study.id).notes[0].author == "owner"


def test_a_stations_key_reaches_no_other_scanner_and_no_study(lab):
    before, new = lab.owner.study(lab.study.id).recordings, secrets.token_hex(8)
    with lab.server.http(lab.keys["station"]) as station:
        for recording_id, scanner_id, status in (
            (new, "demo", 403),
            (lab.recording.id, "bench", 403),
            (new, "bench", 204),
        ):
            manifest = parcel(lab.study.id, recording_id, scanner_id)
            route = f"/stations/recordings/{recording_id}/manifest"
            assert station.post(route, content=manifest).status_code == status
    assert lab.owner.study(lab.study.id).recordings == before
    assert list(lab.owner.studies("made up")) == []
    with lab.server.socket("stations", lab.keys["station"]) as connection:
        scanner = {"id": "other", "name": "Other", "state": "scanning"}
        connection.send(json.dumps({"type": "report", "scanner": scanner}))
        with pytest.raises(ConnectionClosed, match="Give --id bench"):
            connection.recv(30)

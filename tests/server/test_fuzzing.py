"""Schemathesis tries each operation that the OpenAPI description has, on a real server.

`FUZZ_EXAMPLES=200` tries that many for each, and Schemathesis's boundary values too.
"""

import contextlib
import functools
import itertools
import os
import re
from pathlib import Path

import pytest
import requests
import schemathesis
from hypothesis import Phase, settings

from axicon_client import ServerError
from axicon_client._tus import TUS_BODY
from axicon_server.app import create_app
from axicon_server.archive.archive import Archive
from axicon_server.downloads import BINARY
from axicon_server.settings import Settings
from tests.lab import Server
from tests.server.test_resuming import begin

pytestmark = pytest.mark.slow

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 0))
LINE = {"shape": {"tool": "profile", "points": [[0, 0.01], [0.001, 0.01]]}}

schemathesis.serializer.alias(TUS_BODY, BINARY)
description = create_app(Settings(), Archive(Path("unused"))).openapi()
config = schemathesis.Config.from_dict(
    {"seed": 0, "phases": {"coverage": {"enabled": bool(EXAMPLES)}}}
)
schema = schemathesis.openapi.from_dict(description, config=config)


def signed(key, request):
    """Schemathesis would spend many of its requests on leaving the key out."""
    request.headers["Authorization"] = f"Bearer {key}"
    return request


class Target:
    """A stocked server. Made-up ids meet only 404, so most requests are given real ones."""

    def __init__(self, server, file, stack):
        self.server, self._file, self._turns = server, file, itertools.count()
        # No request names this administrator, so none can shut them out.
        key = server.add_user(f"fuzzer {os.getpid()}", admin=True)
        self._lab = lab = stack.enter_context(server.client(key))
        self._http = stack.enter_context(server.http(key))
        self._session = stack.enter_context(requests.Session())
        self._session.trust_env = False
        self._session.auth = functools.partial(signed, key)
        self._settings = server.scanner("demo").settings
        recording = lab.upload((study := lab.create_study("Fuzzed")).id, file)
        result = lab.wait((job := lab.submit(recording.id)).id)
        self._http.post("/users", json={"username": "spare"})
        self._known = {"study_id": study.id, "recording_id": recording.id, "job_id": job.id}
        self._known |= {"result_id": result.id, "scanner_id": "demo", "username": "spare"}
        self._known |= {"name": "group", "frame": 0}
        self._lasting = set(self._known)

    def send(self, case):
        """Send a case with real ids, and now and then as it was made too. Return the answers."""
        answers = [self._call(case)] if (turn := next(self._turns)) % 4 == 0 else []
        case.path_parameters = {
            name: self._real(name, made_up) for name, made_up in case.path_parameters.items()
        }
        for part in (case.query, case.body):
            for name in part if isinstance(part, dict) and "/users" not in case.path else ():
                if isinstance(part[name], str) and re.fullmatch(r".+_id|username", name):
                    part[name] = self._real(name, part[name])
        if isinstance(case.body, bytes) and case.media_type == BINARY and turn % 2:
            case.body = self._file.read_bytes()
        return [*answers, self._call(case)]

    def _real(self, name, made_up):
        if name == "name":
            self._http.post("/groups", json={"name": self._known[name]})
        elif name not in self._known and (made := self._make(name)):
            self._known[name] = made
        return self._known.get(name, made_up)

    def _make(self, name):
        """Make what random requests may not have."""
        study = f"/studies/{self._known['study_id']}"
        if name == "item_id":
            self._lab.delete_study(binned := self._lab.create_study("Binned").id)
            return binned
        if name == "upload_id":
            return begin(self._http, "a.mat", 100).removeprefix("uploads/")
        file = {"params": {"name": "a.mat"}, "content": self._file.read_bytes()}
        path, request = {
            "note_id": (f"{study}/notes", {"json": {"text": "a"}}),
            "link_id": (f"{study}/links", {"json": {}}),
            "export_id": (f"{study}/exports", {}),
            "key_id": ("/keys", {"json": {}}),
            "import_id": ("/imports", file),
            "measurement_id": (f"/results/{self._known['result_id']}/measurements", {"json": LINE}),
        }.get(name, (None, None))
        return path and self._http.post(path, **request).raise_for_status().json()["id"]

    def _call(self, case):
        options = {"allow_redirects": False, "timeout": 120}
        self._session.cookies.clear()
        answer = case.call(self.server.url, session=self._session, **options)
        if answer.status_code < 300 and case.method.upper() not in ("GET", "HEAD"):
            self._follow(case, answer)
        return answer

    def _follow(self, case, answer):
        """Learn the id of what was made, and undo what would spoil the next request."""
        made = answer.json() if answer.content[:1] == b"{" else {}
        collection = case.path.rsplit("/", 1)[1]
        if collection == "jobs":
            with contextlib.suppress(ServerError):  # It has ended already.
                self._lab.cancel(made["id"])
        elif collection == "exports":
            self._http.delete(f"/exports/{made['id']}")
        elif "id" in made and (name := f"{collection.removesuffix('s')}_id") not in self._lasting:
            self._known[name] = made["id"]
        if case.method.upper() == "DELETE" or collection in ("accept", "restore"):
            for name in list(case.path_parameters)[-1:]:
                if name in self._lasting:
                    self._http.post(f"/bin/{self._known[name]}/restore")
                else:
                    self._known.pop(name, None)
        if "/scanners/" in case.path:
            self._http.post("/scanners/demo/control/take", json={"force": True})
            self._lab.stop_recording("demo")
            for job in self._lab.jobs("queued"):
                self._http.post(f"/jobs/{job.id}/cancel")
            if self._lab.start("demo").settings != self._settings:
                self._lab.configure("demo", **self._settings.model_dump())

    def is_stocked(self):
        paths = ("studies/{study_id}", "recordings/{recording_id}", "results/{result_id}")
        return all(self._http.get(path.format(**self._known)).is_success for path in paths)


@pytest.fixture(scope="module")
def target(tmp_path_factory, new_database, two_wires):
    place = {"data_dir": tmp_path_factory.mktemp("data"), "database": new_database()}
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(Server("demo", two_wires, "--frame-rate", 5, **place))
        yield (target := Target(server, two_wires, stack))
        assert target.is_stocked(), "Later requests met only 401 or 404."
        assert "Traceback" not in target.server.output


@pytest.mark.timeout(0 if EXAMPLES else 300)
@schema.parametrize()
@settings(max_examples=EXAMPLES or 8, phases=[Phase.explicit, Phase.generate])
def test_no_request_gets_a_server_error(target, case):
    for answer in target.send(case):
        request = answer.request
        assert answer.status_code < 500, (request.url, request.body, answer.text)

"""The log, as sentences and as JSON lines."""

import json
import secrets
import subprocess
import sys

import pytest

from tests.lab import PASSWORD, environment, eventually, run

pytestmark = pytest.mark.slow


def test_a_server_and_its_children_log_json_with_no_secret(start_server, two_wires, tmp_path):
    (tmp_path / "data/spool/demo" / ("0" * 16)).mkdir(parents=True)
    (tmp_path / "data/spool/demo" / ("0" * 16) / "0.frames").write_text("damaged")
    server = start_server("demo", two_wires, "--log-format", "json", fresh=True)
    with server.client() as lab, server.http() as http:
        server.scanner("demo")
        study = lab.create_study("Logged")
        job = lab.submit(lab.upload(study.id, two_wires).id)
        lab.wait(job.id)
        lab.add_note(study.id, "a private remark")
        http.get(f"/studies/{server.key}", params={"text": "a private search"})
        http.get("/studies/one%0Atwo")
    server.own_worker().kill()
    eventually(lambda: "Starting another" in server.output)
    server.stop()

    log = server.output[server.output.index('{"time"') :]
    lines = [json.loads(line) for line in log.splitlines()]
    assert not [text for text in (server.key, PASSWORD, "private", "#key") if text in log]
    assert [lines[0]["message"], lines[-1]["message"]] == ["Started.", "Stopped."]
    requests = {line["path"]: line for line in lines if "path" in line}
    made = requests[f"/api/v1/studies/{study.id}/notes"]
    assert (made["route"], made["status"]) == ("/api/v1/studies/{study_id}/notes", 201)
    assert (made["caller"], made["address"], made["level"]) == ("admin", "127.0.0.1", "info")
    assert {"/api/v1/studies/[secret]", "/api/v1/studies/one\ntwo"} <= set(requests)
    assert [line["message"] for line in lines if line.get("job") == job.id] == ["A job is done."]
    (station,) = [line for line in lines if "cannot be uploaded" in line["message"]]
    assert (station["level"], station["process"] == server.process.pid) == ("warning", False)


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_secrets_are_taken_out_of_messages_and_tracebacks(log_format):
    script = """
import logging, sys
from axicon._logs import start_logging
start_logging(sys.argv[1])
try:
    raise ValueError(sys.argv[2])
except ValueError:
    logging.getLogger("a.library").exception("Cannot use %s", sys.argv[2])
"""
    text = f"axicon_{secrets.token_urlsafe(32)} postgresql://ada:h@nter2@db/x?password=hunter3 end"
    command = [sys.executable, "-c", script, log_format, text]
    log = subprocess.run(command, env=environment(), capture_output=True, text=True).stderr
    assert log.count("[secret] postgresql://ada:[secret]@db/x?password=[secret] end") == 2


def test_a_server_that_cannot_start_says_so_in_json(tmp_path):
    done = run(
        "serve", "--data-dir", tmp_path, "--url", "nowhere", fresh=True, AXICON_LOG_FORMAT="json"
    )
    line = json.loads(done.stderr)
    assert (done.returncode, line["level"]) == (1, "critical")
    assert line["message"].startswith("--url is 'nowhere'")

"""The status and the metrics, against what a server is really doing."""

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.lab import eventually

pytestmark = pytest.mark.slow


def status_of(server):
    with server.client() as lab:
        return lab.status()


def metrics_of(server):
    with server.http() as http:
        families = text_string_to_metric_families(http.get("/metrics").raise_for_status().text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_they_follow_viewers_recordings_jobs_and_workers(demo, lab, cine):
    recording = lab.upload(lab.create_study("Counted").id, cine)
    result = lab.wait(lab.submit(recording.id).id)
    (worker := demo.own_worker()).suspend()
    lab.submit(recording.id)
    eventually(lambda: lab.jobs("running"))
    status, metrics = status_of(demo), metrics_of(demo)
    assert (status.jobs.running, status.jobs.fault, metrics["axicon_jobs", "running"]) == (1, "", 1)
    assert metrics["axicon_workers", "ready"] == len(status.jobs.workers) == 1
    sizes = {
        kind: sum(512 * path.stat().st_blocks for path in demo.files() if item in str(path))
        for kind, item in (("recordings", recording.id), ("results", result.id))
    }
    sizes |= {"promised": sizes["results"], "scratch": 0}
    counted = {kind: metrics["axicon_storage_bytes", kind] for kind in sizes}
    assert counted == pytest.approx(sizes, rel=0.01)
    assert status.storage.used == sum(counted.values())
    assert (status.storage.quota, ("axicon_quota_bytes",) in metrics) == (None, False)

    worker.kill()
    eventually(lambda: status_of(demo).jobs.workers not in ((), status.jobs.workers))
    with demo.socket("scanners/demo/live"):
        lab.record("demo", reconstruct=False)
        metrics = metrics_of(demo)
        lab.stop_recording("demo")
    for name in ("scanning", "recording", "viewers"):
        assert metrics[f"axicon_station_{name}", "demo"] == 1
    lab.stop("demo")
    eventually(lambda: not status_of(demo).stations[0].viewers)
    assert not any(
        metrics_of(demo)[f"axicon_station_{n}", "demo"] for n in ("scanning", "recording")
    )


def test_no_caller_can_add_a_label(demo):
    def ask(word):
        with demo.http() as http, demo.http(key="") as stranger:
            http.get(f"/studies/{word}")
            http.get(f"/{word}")
            http.request(word.upper(), "/studies")
            stranger.get(f"{demo.url}/{word}")
            assert stranger.get("/metrics").status_code == 401
        metrics_of(demo)
        return metrics_of(demo)

    first, second = ask("first"), ask("second")
    assert first.keys() == second.keys()
    missing = "axicon_requests_total", "GET", "/api/v1/studies/{study_id}", "404"
    assert second[missing] == first[missing] + 1

"""Stopping a server that is busy."""

import contextlib
import signal

import psutil
import pytest

from tests.lab import eventually
from tests.scenes import two_wires_acquisition
from tests.server.test_jobs import SLOW, under_way
from tests.server.test_recording import spooled, verified
from tests.server.test_uploads import begin_upload

pytestmark = pytest.mark.slow


def stalled_upload(server, study_id):
    """Return the connection of an upload that has sent half of its body."""
    before = server.files()
    connection = begin_upload(server, study_id, Content_Length=9_000_000)
    connection.send(bytes(5_000_000))
    eventually(lambda: any(p.name == "original.mat" for p in server.files() - before))
    return contextlib.closing(connection)


@pytest.mark.parametrize(("sent", "hung"), [("SIGTERM", True), ("SIGINT", False)])
def test_a_stop_during_a_recording_an_upload_and_a_job(start_server, two_wires, cine, sent, hung):
    server = start_server("demo", two_wires, "--frame-rate", 5, fresh=True)
    with server.client() as lab:
        server.scanner("demo")
        study = lab.create_study("Busy")
        uploaded = lab.upload(study.id, cine)
        recording = lab.record("demo", study.id, reconstruct=False)
        with stalled_upload(server, study.id) as upload:
            spooled(lab, "demo", 3)
            under_way(lab, job := lab.submit(uploaded.id, SLOW))
            if hung:
                server.own_worker().suspend()
            counted, done = spooled(lab, "demo", 3), lab.job(job.id).frames_done
            children = psutil.Process(server.process.pid).children(recursive=True)
            server.process.send_signal(getattr(signal, sent))
            with upload.getresponse() as answer:
                assert (answer.status, b"Send this again" in answer.read()) == (503, True)

    assert server.process.wait(60) == 0, server.output  # It is 1 if the stop had to be cut short.
    assert (len(children) >= 2, [child for child in children if child.is_running()]) == (True, [])
    assert "Traceback" not in server.output
    assert not (server.data_dir / "catalogue.sqlite-wal").exists()

    server.restart()
    with server.client() as lab:
        assert lab.job(job.id).frames_done >= done
        eventually(lambda: lab.recording(recording.id).final)
        recording = lab.recording(recording.id)
        assert (recording.state, recording.n_frames >= counted) == ("interrupted", True)
        verified(server, recording, two_wires_acquisition())
        eventually(lambda: lab.job(job.id).frames_done > done)
    kept = {path.name for path in (server.data_dir / "recordings").iterdir()}
    assert kept == {uploaded.id, recording.id}


def test_a_second_ctrl_c_does_not_wait(start_server):
    server = start_server("serve", fresh=True)
    worker = server.own_worker()
    with server.client() as lab, stalled_upload(server, lab.create_study("Busy").id):

        def press():
            server.process.send_signal(signal.SIGINT)
            return server.process.poll() is not None

        eventually(press)
    assert (server.process.returncode, "Traceback" in server.output) == (1, False)
    assert "Stopped without waiting" in server.output
    eventually(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)

"""The storage quota, and the status that reports it."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import axicon
from axicon_client import ServerError
from tests.lab import eventually
from tests.scenes import two_wires_acquisition
from tests.server.test_recording import verified
from tests.server.test_uploads import begin_upload

pytestmark = pytest.mark.slow


def storage(server):
    with server.http() as http:
        return http.get("/status").raise_for_status().json()["storage"]


def size_of(file):
    """An upload is kept twice: as it came, and as arrays, with a spare block for each frame."""
    samples = np.asarray(axicon.load(file).samples)
    return file.stat().st_size + samples.nbytes + 4096 * len(samples)


def taken(server):
    return sum(512 * path.stat().st_blocks for path in server.files())


def refused(action, cause="The storage quota of .* raise --quota"):
    with pytest.raises(ServerError, match=cause) as refusal:
        action()
    return refusal.value.status == 507


def test_uploads_and_jobs_stop_at_the_quota_until_something_is_erased(start_server, cine):
    size = size_of(cine)
    server = start_server("serve", "--workers", 0, "--quota", 1.9 * size / 1e9)
    with server.client() as lab, ThreadPoolExecutor() as pool:
        study = lab.create_study("Full")
        # Either fits alone, and both are let in before either is counted.
        attempts = [pool.submit(lab.upload, study.id, cine) for _ in range(2)]
        (lost,) = [attempt for attempt in attempts if attempt.exception()]
        (recording,) = lab.study(study.id).recordings
        used = storage(server)["used"]
        assert (refused(lost.result), used) == (True, pytest.approx(taken(server), rel=0.001))
        assert [path.name for path in (server.data_dir / "recordings").iterdir()] == [recording.id]

        declared = begin_upload(server, study.id, Content_Length=size)
        chunked = begin_upload(server, study.id, Transfer_Encoding="chunked")
        chunked.send(b"%x\r\n" % size + bytes(storage(server)["quota"] - used + 1))
        for connection, status in ((declared, 507), (chunked, 413)):
            with connection.getresponse() as answer:
                assert answer.status == status
                assert "storage quota" in json.load(answer)["detail"]
            connection.close()

        rows = int(0.6 * size / (48 * 8 * 101))  # The 40 images fill three chunks of 16.
        grid = {"x_min": 0, "x_max": 1e-2, "dx": 1e-4, "z_min": 5e-3, "dz": 1e-5}
        recipe = {"grid": grid | {"z_max": 5e-3 + 1e-5 * (rows - 1)}}
        first = lab.submit(recording.id, recipe)
        assert storage(server)["promised"] == pytest.approx(48 * 8 * 101 * rows, rel=0.03)
        assert refused(lambda: lab.submit(recording.id, recipe))
        lab.cancel(first.id)
        lab.submit(recording.id, recipe)
        assert refused(lambda: lab.retry(first.id))

        assert np.array_equal(lab.echoes(recording.id).samples, axicon.load(cine).samples)
        lab.delete_recording(recording.id)
        assert refused(lambda: lab.upload(study.id, cine))
        lab.purge(recording.id)
        with server.http() as http:
            staged = http.post("/imports?name=a.mat", content=cine.read_bytes()).json()
            assert storage(server)["scratch"] == pytest.approx(cine.stat().st_size, abs=8192)
            assert http.post(f"/imports/{staged['id']}/accept", json={}).status_code == 201
        assert storage(server)["used"] == used


def test_a_recording_ends_at_the_quota_and_keeps_every_frame(start_server, two_wires):
    frame_size = two_wires_acquisition().samples[0].nbytes
    server = start_server("demo", two_wires, "--workers", 0, "--quota", 10 * frame_size / 1e9)
    with server.client() as lab:
        server.scanner("demo")
        begun = lab.record("demo")
        eventually(lambda: lab.recording(begun.id).final)
        recording = lab.recording(begun.id)
        assert (recording.state, lab.scanners()[0].state) == ("interrupted", "scanning")
        assert "stopped at the storage quota" in recording.message
        assert "not reconstructed" in recording.message
        assert recording.n_frames == lab.recorder("demo").take.n_frames >= 5
        verified(server, recording, two_wires_acquisition())
        assert storage(server)["recordings"] == pytest.approx(taken(server), rel=0.02)
        while not storage(server)["fault"]:  # A batch can count twice while it is on its way.
            more = lab.record("demo", reconstruct=False)
            eventually(lambda: lab.recording(more.id).final)  # noqa: B023
        assert refused(lambda: lab.record("demo"), "is used up")

"""Real workers that are cancelled, frozen, too small or out of reach, and a failing catalogue."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest
from sqlalchemy import event

import axicon
from axicon_client import JobError
from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import JobRow
from axicon_server.jobs.runner import running_jobs
from axicon_server.jobs.service import stop_job
from tests.algorithms import CASES
from tests.lab import Process, eventually, free_port, run
from tests.server.test_jobs import assert_same, upload

pytestmark = pytest.mark.slow

# One frame of this takes a quarter of an hour.
ENDLESS = {"method": "general", "f_number": 0, "grid": {"dx": 1.2e-5, "dz": 1.2e-5}}


@pytest.fixture(scope="module")
def new_database():
    return lambda: None


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    path = tmp_path_factory.mktemp("echoes") / "wide.uff"
    axicon.save(CASES["hypr"].echoes(1300), path)
    return path


@pytest.fixture
def outside(start_server, tmp_path):
    """Return a server with a scheduler of its own, and a function that starts a worker."""
    address = f"tls://127.0.0.1:{(port := free_port())}"
    server = start_server("serve", "--scheduler", address, data_dir=tmp_path / "outside")
    place = "--data-dir", server.data_dir
    with contextlib.ExitStack() as stack:
        stack.enter_context(Process("scheduler", "--port", port, *place))

        def start_worker(*options, **variables):
            arguments = "worker", "--scheduler", address, "--threads", 1, *place, *options
            return stack.enter_context(Process(*arguments, **variables))

        yield SimpleNamespace(server=server, address=address, start_worker=start_worker)


def drawn(lab, file):
    """Upload a file, and wait until no thumbnail needs the worker."""
    recording = upload(lab, file)
    eventually(lambda: lab.study(recording.study_id).has_thumbnail, 240)
    return recording


@pytest.mark.parametrize("cluster", ["local", "outside"])
def test_a_cancel_frees_the_worker_in_the_middle_of_a_frame(request, start_server, wide, cluster):
    if cluster == "local":
        server = supervisor = start_server("serve")
    else:
        outside = request.getfixturevalue("outside")
        server, supervisor = outside.server, outside.start_worker()
    with server.client() as lab:
        recording, worker = drawn(lab, wide), supervisor.own_worker()
        idle, endless = worker.cpu_times().user, lab.submit(recording.id, ENDLESS)
        eventually(lambda: worker.cpu_times().user > idle + 1)
        waiting = lab.submit(recording.id, stop=1)
        assert lab.job(waiting.id).message == "Waiting for its turn."
        assert lab.cancel(endless.id).frames_done == 0
        assert lab.wait(waiting.id, timeout=120).n_frames == 1
        eventually(lambda: not any((server.data_dir / "unsettled").iterdir()))


def test_a_frozen_worker_and_a_hung_one_are_replaced(start_server, outside, cine):
    """Both take half a minute, so they share it."""
    local, supervisor = start_server("serve"), outside.start_worker()
    with local.client() as lab, outside.server.client() as far:
        near_echoes, far_echoes = drawn(lab, cine), drawn(far, cine)
        # Opening a named pipe blocks, as a file on a network's dead disk does.
        chunk = min(local.data_dir.glob("recordings/*/echoes.zarr/samples/c.*"))
        kept = chunk.rename(chunk.with_name("kept"))
        os.mkfifo(chunk)
        hung, hanging = local.own_worker(), lab.submit(near_echoes.id)
        (frozen := supervisor.own_worker()).suspend()
        freezing = far.submit(far_echoes.id)

        eventually(lambda: "has stopped answering" in far.job(freezing.id).message)
        eventually(lambda: "A worker hung" in local.output)
        kept.replace(chunk)
        expected = axicon.reconstruct(axicon.load(cine)).data
        for client, job in ((lab, hanging), (far, freezing)):
            assert_same(client.read(client.wait(job.id, timeout=120).id), expected)
    assert "A worker froze" in supervisor.output
    assert (hung.is_running(), frozen.is_running()) == (False, False)


def test_a_job_too_big_for_its_workers_costs_one_and_fails_once(outside, wide):
    """The rays of HYPR's projections take far more memory than its images."""
    workers = [outside.start_worker(SLURM_MEM_PER_NODE=1100) for _ in range(2)]
    recipe = {"hypr": {"weighting": "projection"}, "grid": {"dx": 2e-5, "dz": 2e-5}}
    with outside.server.client() as lab:
        recording = drawn(lab, wide)
        eventually(lambda: all("Connected" in worker.output for worker in workers))
        cause = r"TooLargeError: .* ran out of memory at .* 1.2 GB that the SLURM job allows"
        with pytest.raises(JobError, match=cause):
            lab.wait(lab.submit(recording.id, recipe).id, timeout=240)
        assert lab.wait(lab.submit(recording.id, stop=1).id).n_frames == 1
    assert sum(worker.output.count("Starting another") for worker in workers) == 1


# A worker whose port is closed to the scheduler. Here it gives out another that refuses all calls.
_BEHIND_A_FIREWALL = """
import asyncio, pathlib, sys
from axicon_server.jobs import cluster

async def main(address, key, port):
    keys = cluster.own_security(pathlib.Path(key))
    place = {"host": "127.0.0.1", "contact_address": f"tls://127.0.0.1:{port}"}
    async with cluster._Worker(address, security=keys, nthreads=1, **place) as worker:
        await worker.finished()

asyncio.run(main(*sys.argv[1:]))
"""


def test_a_worker_out_of_reach_is_named_and_one_on_an_open_port_works(outside, cine):
    with socket.socket() as closed, outside.server.client() as lab:
        closed.bind(("127.0.0.1", 0))
        port, key = closed.getsockname()[1], outside.server.data_dir / "cluster.pem"
        command = [sys.executable, "-c", _BEHIND_A_FIREWALL, outside.address, key, str(port)]
        with subprocess.Popen(command) as unreachable:
            try:
                job = lab.submit(upload(lab, cine).id)
                cause = f"cannot reach the worker at tls://127.0.0.1:{port}. If a firewall"
                eventually(lambda: cause in lab.job(job.id).message)
                assert "--worker-port" in lab.study(job.study_id).jobs[0].message

                crowded = outside.start_worker("--worker-port", port)
                eventually(lambda: f"no port of --worker-port {port} is free" in crowded.output)
                ranged = outside.start_worker("--worker-port", f"{port}:{port + 20}")
                assert lab.wait(job.id).n_frames == 40
                connections = ranged.own_worker().net_connections()
                (taken,) = [c.laddr for c in connections if c.status == psutil.CONN_LISTEN]
                assert (taken.ip, port < taken.port <= port + 20) == ("127.0.0.1", True)
            finally:
                unreachable.kill()


@pytest.mark.parametrize("ports", ["9100:9000", "0", "70000", "many"])
def test_a_bad_range_of_ports_is_refused(tmp_path, ports):
    done = run("worker", "--scheduler", "127.0.0.1", "--worker-port", ports, "--data-dir", tmp_path)
    assert (done.returncode, f"--worker-port is '{ports}'" in done.stderr) == (1, True)


def test_a_job_says_that_it_waits_for_a_full_disk_and_then_goes_on(start_server, cine, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=80m", "tmpfs", disk]).returncode:
        pytest.skip("only root can mount a small disk")
    try:
        server = start_server("serve", data_dir=disk / "data")
        with server.client() as lab:
            recording = drawn(lab, cine)
            (worker := server.own_worker()).suspend()
            job = lab.submit(recording.id)
            eventually(lambda: lab.jobs("running"))
            (filler := disk / "filler").write_bytes(bytes(shutil.disk_usage(disk).free))
            worker.resume()
            cause = "Waiting for the catalogue. The disk is full"
            eventually(lambda: cause in lab.job(job.id).message)
            filler.unlink()
            eventually(lambda: not lab.jobs("running"))
            # Space may come free between a range's failure and the note of it.
            assert lab.job(job.id).error in (None, "DiskFullError")
            assert lab.wait(lab.submit(recording.id).id).n_frames == 40
        assert server.output.count("Jobs are held up") == 1
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def test_jobs_outlast_a_frozen_database_on_the_same_worker(start_server, new_postgres, cine):
    server = start_server("serve", database=new_postgres())
    with server.client() as lab:
        recording = drawn(lab, cine)
        (worker := server.own_worker()).suspend()
        job = lab.submit(recording.id)
        eventually(lambda: lab.jobs("running"))
        with new_postgres.frozen():
            worker.resume()
            eventually(lambda: "Jobs are held up. The catalogue cannot be used" in server.output)
        eventually(lambda: _answers(server))
        assert lab.wait(job.id).n_frames == 40
    assert (worker.is_running(), "Traceback" in server.output) == (True, False)


def _answers(server):
    with server.http() as http:
        return http.get("/jobs").is_success


def test_a_commit_has_the_dispatcher_read_only_the_jobs_that_it_changed(server, cine):
    with server.client() as lab:
        recording = upload(lab, cine)
        ids = [lab.submit(recording.id).id for _ in range(30)]
    server.stop()
    archive, loaded = Archive(server.data_dir), []

    def note(job, _):
        loaded.append(job.id)

    event.listen(JobRow, "load", note)
    try:
        with archive.serving(), running_jobs(archive, SimpleNamespace(scheduler=None, workers=0)):
            eventually(lambda: len(loaded) == 30)
            for job_id in ids[:5]:
                loaded.clear()
                with archive.catalogue.writing():
                    pass
                with archive.catalogue.writing() as session:
                    stop_job(session.get(JobRow, job_id), "queued", "Changed.")
                eventually(lambda: len(loaded) > 1)
                assert loaded == [job_id, job_id]  # Once here, and once there.
    finally:
        event.remove(JobRow, "load", note)


def test_a_single_job_and_export_wait_for_at_most_one_of_anothers_fifty(start_server, cine):
    server = start_server("serve")
    other_key = server.add_user("other")
    with server.client() as lab, server.http() as http, server.http(other_key) as other:
        recording = drawn(lab, cine)
        lab.share(recording.study_id, "other", "editor")
        (worker := server.own_worker()).suspend()
        many = [lab.submit(recording.id, stop=1) for _ in range(50)]
        eventually(lambda: lab.jobs("running"))
        single = other.post("/jobs", json={"recording_id": recording.id, "stop": 1}).json()
        worker.resume()
        result = lab.wait(single["id"])
        earlier = [r for r in lab.study(recording.study_id).results if r.created < result.created]
        assert len(earlier) <= 1
        for job in many:
            http.post(f"/jobs/{job.id}/cancel")

        # Each export blocks at a named pipe, so that only those that are let go can end.
        chunk = min(server.data_dir.glob("recordings/*/echoes.zarr/samples/c.*"))
        chunk.unlink()
        os.mkfifo(chunk)
        route, how = f"/recordings/{recording.id}/exports", {"format": "uff"}
        ids = [http.post(route, json=how).raise_for_status().json()["id"] for _ in range(50)]
        export = other.post(route, json=how).json()
        assert (export["state"], export["message"]) == ("queued", "Waiting for its turn.")
        http.delete(f"/exports/{ids.pop(0)}").raise_for_status()
        eventually(lambda: other.get(f"/exports/{export['id']}").json()["state"] == "running")
        states = [http.get(f"/exports/{export_id}").json()["state"] for export_id in ids]
        assert states == ["running"] + ["queued"] * 48

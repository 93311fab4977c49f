"""Jobs on real Dask workers, and their results."""

import io
import re
import shutil
import zipfile

import numpy as np
import PIL.Image
import pytest
import zarr

import axicon
from axicon_client import Client, JobError, ServerError, WaitTimeoutError
from axicon_client._frames import DECIBEL_STEP
from tests.lab import Process, eventually, free_port, run
from tests.scenes import MM, cine_variables, decibels, miss, save_must

pytestmark = [pytest.mark.idle_scanner, pytest.mark.slow]
# Several seconds of work, in many tasks.
SLOW = {"method": "das", "f_number": 0, "grid": {"dx": 2.2e-5, "dz": 2e-5}}


def upload(lab, file):
    return lab.upload(lab.create_study("Jobs").id, file)


def under_way(lab, job):
    eventually(lambda: lab.job(job.id).frames_done)
    assert lab.job(job.id).state == "running"


def assert_same(frames, expected):
    assert frames.shape == expected.shape
    assert np.abs(frames - expected).max() <= 1e-4 * np.abs(expected).max()


@pytest.fixture(scope="module")
def made(shared_demo, cine):
    with shared_demo[0].client() as lab:
        return lab.wait(lab.submit(upload(lab, cine).id).id)


@pytest.fixture(scope="session")
def slow_frames(cine):
    return axicon.Recipe(**SLOW).run(axicon.load(cine)).data


def test_the_designs_example_gives_what_the_library_gives(demo, recorded):
    with Client(demo.url, demo.key) as lab:
        study = lab.create_study("Carotid, 11 angles")
        recording = lab.upload(study.id, str(recorded("PWI_disk.mat")))
        job = lab.submit(recording.id, {"mode": "bmode"})
        result = lab.wait(job.id)
        frames = lab.read(result.id)
    expected = axicon.reconstruct(axicon.load(recorded("PWI_disk.mat")))
    assert (frames.dtype, result.grid) == (np.complex64, expected.grid)
    assert_same(frames, expected.data)


def test_a_result_can_be_traced_and_made_again(lab, made, tmp_path):
    frames = lab.read(made.id)
    for number in (0, 17, 39):
        assert miss(frames[number], made.grid, (1 * MM, (6 + number / 10) * MM)) < 0.1 * MM
    assert (made.version, made.recipe["sound_speed"]) == (axicon.__version__, 1540)
    assert (made.peak, made.fields) == (np.abs(frames).max(), ("data", "frame_times"))
    assert_same(axicon.Recipe(**made.recipe).run(lab.echoes(made.recording_id)).data, frames)

    part = lab.wait(lab.submit(made.recording_id, made.recipe, start=7, stop=30).id)
    assert_same(lab.read(part.id, start=1, step=5), frames[8:30:5])
    assert lab.read(part.id, field="frame_times") == pytest.approx(np.arange(7, 30) * 1e-3)

    lab.download_result(made.id, tmp_path / "result.zip")
    with zarr.storage.ZipStore(tmp_path / "result.zip") as store:
        plain = zarr.open_group(store, mode="r")
        assert np.array_equal(plain["data"][:], frames)
        assert axicon.Grid(x=plain["x"][:], z=plain["z"][:]) == made.grid
        assert (plain.attrs["recipe"], plain.attrs["recording_id"]) == (
            made.recipe,
            made.recording_id,
        )


def test_pictures_and_envelopes_show_the_frames_asked_for(demo, lab, made, tmp_path):
    lab.download_pictures(made.id, tmp_path / "p.zip", start=10, step=20, dynamic_range=30)
    with zipfile.ZipFile(tmp_path / "p.zip") as pictures:
        assert pictures.namelist() == ["frame-000010.png", "frame-000030.png"]
        assert pictures.read("frame-000030.png") == lab.picture(made.id, 30, dynamic_range=30)
    with PIL.Image.open(io.BytesIO(lab.picture(made.id, 30))) as picture:
        row, _ = np.unravel_index(np.argmax(picture), picture.size[::-1])
    assert made.grid.z[row] == pytest.approx(9 * MM, abs=0.15 * MM)

    with demo.http() as http:
        levels = http.get(f"/results/{made.id}/envelopes?start=15&stop=19").content
        for route in ("pictures/40", "pictures/-1", "pictures?stop=41", "envelopes?start=40"):
            answer = http.get(f"/results/{made.id}/{route}")
            assert (answer.status_code, "out of bounds" in answer.text) == (422, True)
    truth = decibels(np.abs(lab.read(made.id, start=15, stop=19)) / made.peak).ravel()
    shown = (np.frombuffer(levels, np.uint8) - 255.0) * DECIBEL_STEP
    assert np.abs(shown - truth)[truth > -100].max() < 0.26
    with pytest.raises(ServerError, match="no field 'vx', only data, frame_times"):
        lab.read(made.id, field="vx")


@pytest.mark.parametrize(
    ("recipe", "frames", "cause"),
    [
        ({"mode": "xray"}, {}, "recipe.mode is 'xray'"),
        ({"f_numbre": 1}, {}, "no field called 'recipe.f_numbre'"),
        ({"sound_speed": 1.54}, {}, "recipe.sound_speed is 1.54"),
        ({"f_number": float("nan")}, {}, "recipe.f_number is nan"),
        ("bmode", {}, "recipe is 'bmode'"),
        ({"grid": {"z_min": 0.02, "z_max": 0.01}}, {}, "must rise"),
        ({"grid": {"z_max": 40}}, {}, "z_max"),
        ({"grid": {"dx": 1e-6, "dz": 1e-6}}, {}, "the limit is 32,000,000"),
        ({"band": [30e6, 40e6]}, {}, "aliased or missing"),
        ({}, {"stop": 41}, "out of bounds"),
    ],
)
def test_a_bad_job_is_refused_and_leaves_nothing(demo, lab, made, recipe, frames, cause):
    before = demo.files(), lab.jobs()
    with pytest.raises(ServerError, match=re.escape(cause)) as refusal:
        lab.submit(made.recording_id, recipe, **frames)
    assert (refusal.value.status, (demo.files(), lab.jobs())) == (422, before)


def test_a_failed_job_has_a_named_error(demo, lab, tmp_path):
    variables = cine_variables()
    variables["RF"] = variables["RF"].astype(np.float32)
    variables["RF"][9, 8, 33] = np.nan
    recording = upload(lab, save_must(tmp_path / "nan.mat", variables))
    before, job = demo.files(), lab.submit(recording.id, start=10)
    with pytest.raises(JobError, match="InputError: Frame 33 has 1 NaN"):
        lab.wait(job.id)
    assert [failed.id for failed in lab.jobs("failed")] == [job.id]
    eventually(lambda: demo.files() == before)


def test_a_job_is_cancelled_and_retried(demo, lab, made, slow_frames):
    before, job = demo.files(), lab.submit(made.recording_id, SLOW)
    under_way(lab, job)
    with pytest.raises(ServerError, match="is running"):
        lab.retry(job.id)
    assert lab.cancel(job.id).state == "cancelled"
    with pytest.raises(JobError, match="cancelled"):
        lab.wait(job.id)
    assert demo.files() == before
    progress = []
    result = lab.wait(lab.retry(job.id).id, progress=lambda done, _: progress.append(done))
    assert progress == sorted(progress)
    assert len(set(progress)) > 2
    assert_same(lab.read(result.id), slow_frames)
    with pytest.raises(ServerError, match="ended already"):
        lab.cancel(job.id)


def test_one_users_many_jobs_do_not_hold_up_anothers(demo, lab, made):
    many = [lab.submit(made.recording_id, SLOW) for _ in range(8)]
    with demo.client(demo.add_user("other")) as other:
        lab.share(made.study_id, "other", "editor")
        other.wait(other.submit(made.recording_id).id)
    waiting = [lab.cancel(job.id) for job in many[2:]]
    assert [job.frames_done for job in waiting] == [0] * 6
    lab.delete_recording(made.recording_id)
    lab.restore(made.recording_id)
    assert lab.jobs("running") == lab.jobs("queued") == []


def test_a_job_outlives_its_worker_and_its_server(start_server, cine, slow_frames):
    server = start_server("serve")
    with server.client() as lab:
        job = lab.submit(upload(lab, cine).id, SLOW)
        under_way(lab, job)
        server.own_worker().kill()
        eventually(lambda: "Waiting for a worker" in lab.job(job.id).message)
        done = lab.job(job.id).frames_done
        eventually(lambda: lab.job(job.id).frames_done > done)
        server.restart()
        assert done < lab.job(job.id).frames_done < 40
        assert_same(lab.read(lab.wait(job.id).id), slow_frames)


def test_an_outside_cluster_gives_the_local_result_and_can_lose_a_worker_or_its_scheduler(
    start_server, cine, slow_frames
):
    address = f"tls://127.0.0.1:{(port := free_port())}"
    server = start_server("serve", "--scheduler", address)
    place = "--data-dir", server.data_dir
    worker = "worker", "--scheduler", address, "--threads", 1, *place
    with server.client() as lab:
        job = lab.submit(upload(lab, cine).id, SLOW)
        eventually(lambda: f"Waiting for the scheduler at {address}" in lab.job(job.id).message)
        with Process("scheduler", "--port", port, *place) as scheduler:
            eventually(lambda: "Waiting for a worker" in lab.job(job.id).message)
            with pytest.raises(WaitTimeoutError, match=r"still queued .* Waiting for a worker"):
                lab.wait(job.id, timeout=0.1)
            with Process(*worker) as first, Process(*worker) as second:
                eventually(lambda: "Connected" in first.output and "Connected" in second.output)
                under_way(lab, job)
                first.process.kill()
                assert_same(lab.read(lab.wait(job.id).id), slow_frames)

                under_way(lab, job := lab.submit(job.recording_id, SLOW))
                scheduler.process.kill()
                eventually(lambda: "Waiting for the scheduler" in lab.job(job.id).message)
                with Process("scheduler", "--port", port, *place):
                    assert_same(lab.read(lab.wait(job.id).id), slow_frames)
                assert "Traceback" not in second.output + server.output


def test_a_worker_with_no_data_is_named_and_passed_over(start_server, cine, tmp_path):
    address = f"tls://127.0.0.1:{(port := free_port())}"
    server = start_server("serve", "--scheduler", address)
    shutil.copy(server.data_dir / "cluster.pem", tmp_path)
    with (
        server.client() as lab,
        Process("scheduler", "--port", port, "--data-dir", server.data_dir),
        Process("worker", "--scheduler", address, "--data-dir", tmp_path),
    ):
        job = lab.submit(upload(lab, cine).id)
        eventually(lambda: f"finds no data directory at {tmp_path}" in lab.job(job.id).message)
        with Process("worker", "--scheduler", address, "--data-dir", server.data_dir):
            assert lab.wait(job.id).n_frames == 40
            eventually(lambda: lab.study(job.study_id).has_thumbnail)


def test_a_cluster_without_tls_or_without_the_key_is_refused(tmp_path):
    plain = run("serve", "--scheduler", "tcp://127.0.0.1:8786", "--data-dir", tmp_path)
    keyless = run("worker", "--scheduler", "127.0.0.1", "--data-dir", tmp_path)
    assert (plain.returncode, keyless.returncode) == (1, 1)
    assert "tls://HOST:PORT" in plain.stderr
    assert "cluster.pem" in keyless.stderr

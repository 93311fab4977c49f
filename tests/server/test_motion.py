"""Maps in jobs, in the live stream and in what is recorded from it."""

import io
import itertools

import numpy as np
import PIL.Image
import pytest

import axicon
from axicon_client import ServerError
from tests.lab import Server
from tests.moving import save_drift
from tests.suspect import save_blocks

pytestmark = pytest.mark.slow

GRID = {"x_min": -2e-3, "x_max": 2e-3, "z_min": 9e-3, "z_max": 12e-3}
BOX = {"x_min": -1.5e-3, "x_max": 1.5e-3, "z_min": 9e-3, "z_max": 12e-3}
GATE = {"x": 0.0, "z": 11e-3}


@pytest.fixture(scope="module")
def demo(tmp_path_factory, rising, new_database):
    place = {"data_dir": tmp_path_factory.mktemp("data"), "database": new_database()}
    with Server("demo", rising, **place) as server:
        server.scanner("demo")
        yield server


@pytest.fixture(scope="module")
def recording(demo, rising):
    with demo.client() as lab:
        return lab.upload(lab.create_study("Rising").id, rising)


@pytest.mark.parametrize(
    "options",
    [
        {"mode": "vector", "step": 1, "clutter": "highpass", "gate": GATE},
        {"mode": "color", "ensemble": 8, "clutter": "svd", "box": BOX},
        {"mode": "strain", "step": 30},
        {"mode": "functional", "ensemble": 4, "stimulus": {"duration": 2e-3, "period": 4e-3}},
    ],
    ids=lambda options: options["mode"],
)
def test_a_job_gives_the_librarys_maps(lab, recording, options):
    result = lab.wait(lab.submit(recording.id, options | {"grid": GRID}, start=3).id)
    expected = axicon.Recipe(**result.recipe).run(lab.echoes(recording.id, start=3))
    assert set(result.fields) == {"data", "frame_times", *expected.fields}
    assert result.n_frames == len(expected.data)
    for name, values in {"data": expected.data, **expected.fields}.items():
        found = lab.read(result.id, field=name)
        np.testing.assert_allclose(found, values, atol=1e-3 * np.nanmax(np.abs(values)))


@pytest.mark.parametrize("start", [0, 5])
def test_a_job_follows_the_blocks_of_a_recording_that_lost_a_frame(lab, tmp_path, start):
    recording = lab.upload(lab.create_study("Blocks").id, save_blocks(tmp_path / "blocks.uff"))
    job = lab.submit(recording.id, {"mode": "color", "ensemble": 8, "grid": GRID}, start=start)
    result = lab.wait(job.id)
    expected = axicon.Recipe(**result.recipe).run(lab.echoes(recording.id, start=start))
    assert result.n_frames == len(expected.data) == (3 if start else 4)
    np.testing.assert_allclose(lab.read(result.id, field="vz"), expected.vz, atol=1e-4)
    assert np.array_equal(lab.read(result.id, field="frame_times"), expected.frame_times)
    firsts = [run.first + n * run.step for run in result.ensembles for n in range(run.count)]
    assert firsts == [0, 7, 15, 23][bool(start) :]
    assert lab.job(job.id).frames_done == 31 - start


def test_a_results_picture_has_its_colours_and_its_maps_pass_the_check(demo, lab, recording):
    result = lab.wait(lab.submit(recording.id, {"mode": "color", "grid": GRID, "box": BOX}).id)
    with PIL.Image.open(io.BytesIO(lab.picture(result.id))) as picture:
        red, green, blue = picture.getpixel((picture.width // 2, picture.height // 2))
    assert red > 2 * max(green, blue)
    assert np.isnan(lab.read(result.id, field="vz")[..., 0]).all()
    assert demo.command("check").returncode == 0


def test_a_job_with_no_timing_is_refused_until_the_recipe_gives_it(lab, tmp_path):
    file = save_drift(tmp_path / "untimed.mat", 0.1, -0.3, 16, timed=False)
    recording, recipe = lab.upload(lab.create_study("Untimed").id, file), {"mode": "vector"}
    with pytest.raises(ServerError, match="Give the recipe a pulse_interval"):
        lab.submit(recording.id, recipe)
    job = lab.submit(recording.id, recipe | {"grid": GRID, "pulse_interval": 1e-4})
    assert np.median(lab.read(lab.wait(job.id).id, field="vz")) == pytest.approx(-0.3, rel=0.02)


def test_live_frames_carry_true_maps_and_so_does_their_recording(lab):
    scanner = lab.configure("demo", motion={"mode": "vector", "box": BOX, "gate": GATE})
    frames = [f for f in itertools.islice(lab.live("demo"), 8) if f.revision == scanner.revision]
    assert len(frames) > 4
    for frame in frames:
        assert frame.maps["vx"].shape == frame.map_grid.shape
        assert np.nanmedian(frame.maps["vx"]) == pytest.approx(0.1, abs=0.015)
        assert np.nanmedian(frame.maps["vz"]) == pytest.approx(-0.3, rel=0.02)
        # The band's mean lies below its top, and below the probe's 5 MHz if it was cut short.
        mean_frequency = 1540 / 4e-4 / frame.maps["nyquist"]
        assert 0.7 < mean_frequency / min(frame.maps["max_frequency"], 5e6) <= 1
        assert frame.map_number <= frame.number

    recording = lab.wait_for_recording(lab.record("demo", n_frames=48).id)
    result = lab.wait(lab.study(recording.study_id).jobs[0].id)
    vz = lab.read(result.id, field="vz")
    assert np.nanmedian(vz, axis=(1, 2)) == pytest.approx([-0.3] * 3, rel=0.02)

    revision = lab.configure("demo", motion={}).revision
    assert next(frame for frame in lab.live("demo") if frame.revision == revision).maps == {}


def test_a_gate_across_the_beam_is_told_in_a_way_that_the_first_client_takes(demo, lab):
    scanner = lab.configure("demo", motion={"mode": "vector", "gate": GATE | {"angle": -np.pi / 2}})
    assert scanner.settings.motion.gate.angle == -np.pi / 2
    with demo.http() as http:
        (told,) = http.get("/scanners").json()
    assert told["settings"]["motion"]["gate"]["angle"] == np.radians(-85)
    assert told["gate_angle"] == -np.pi / 2


@pytest.mark.parametrize(
    ("motion", "cause"),
    [
        ({"mode": "vector", "ensemble": 200}, "takes up to 96"),
        ({"mode": "vector", "step": 4}, "takes no step"),
        ({"mode": "color", "clutter": {"kind": "highpass", "cutoff": 9e3}}, "cutoff"),
        ({"mode": "doppler"}, "mode"),
    ],
)
def test_a_refused_mode_leaves_the_scan_as_it_was(lab, motion, cause):
    before = lab.configure("demo", motion={"mode": "power", "ensemble": 8})
    with pytest.raises(ServerError, match=cause):
        lab.configure("demo", motion=motion)
    assert lab.scanners()[0].settings == before.settings
    assert all("power" in frame.maps for frame in itertools.islice(lab.live("demo"), 3))

"""Warnings and provenance in jobs, in the live stream and in the server's exports."""

import csv
import hashlib
import io
import json
import zipfile

import numpy as np
import PIL.Image
import pytest

import axicon
from axicon_server.archive.archive import Archive
from axicon_server.jobs.ledger import Ledger
from axicon_server.jobs.tasks import Outcome
from tests.lab import Server, run
from tests.suspect import assert_same_arrays, record_of, save_dead_channel

GRID = {"x_min": -2e-3, "x_max": 2e-3, "z_min": 9e-3, "z_max": 12e-3}
COLOR = {"mode": "color", "ensemble": 4, "grid": GRID}


@pytest.fixture(scope="module")
def new_database():
    """SQLite alone: the other tests of jobs write the same columns on PostgreSQL."""
    return lambda: None


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return save_dead_channel(tmp_path_factory.mktemp("echoes") / "dead.mat")


@pytest.fixture(scope="module")
def demo(tmp_path_factory, file):
    with Server("demo", file, data_dir=tmp_path_factory.mktemp("data")) as server:
        server.scanner("demo")
        yield server


@pytest.fixture(scope="module")
def result(demo, file):
    with demo.client() as lab:
        recording = lab.upload(lab.create_study("Dead").id, file, time_shift=2e-7)
        return lab.wait(lab.submit(recording.id, COLOR, start=3, stop=19).id)


def causes(warnings):
    return [warning.partition(":")[0] for warning in warnings]


def again(source, export):
    done = run("reconstruct", source, "--recipe", export, "-o", export.with_name("again.npz"))
    assert done.returncode == 0, done.stderr
    return export.with_name("again.npz"), done.stderr


def test_jobs_of_images_and_of_maps_warn_as_the_library_does(lab, result):
    images = lab.wait((job := lab.submit(result.recording_id, {"grid": GRID})).id)
    expected = axicon.Recipe(grid=GRID).run(lab.echoes(result.recording_id)).warnings
    assert causes(images.warnings) == causes(expected) == ["Dead channels"]
    assert lab.job(job.id).warnings == images.warnings
    assert causes(result.warnings).count("Dead channels") == 1
    lab.delete_result(images.id)


def test_live_frames_warn(lab):
    warned = next(f for f, _ in zip(lab.live("demo"), range(2000), strict=False) if f.warnings)
    assert "Dead channels" in causes(warned.warnings)


def test_an_export_is_made_again_from_the_uploaded_file(demo, lab, result, file, tmp_path):
    lab.export_result(result.id, export := tmp_path / "a.npz", start=1, step=2)
    record = record_of(export)
    assert record["source"]["sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()
    assert (record["source"]["frames"], record["images"]) == ([3, 19, 1], [1, 4, 2])
    assert record["warnings"] == list(result.warnings)
    assert str(demo.data_dir).encode("utf-32-le") not in export.read_bytes()
    output, said = again(file, export)
    assert_same_arrays(output, export, 1e-4)
    assert "differ" not in said

    # The store has the shift in it already, so that must not be added twice.
    lab.download(result.recording_id, store := tmp_path / "echoes.zarr.zip")
    assert_same_arrays(again(store, export)[0], export, 1e-4)


def test_a_scanners_recording_is_known_by_its_samples(lab, tmp_path):
    recording = lab.wait_for_recording(lab.record("demo", n_frames=3).id)
    result = lab.wait(lab.study(recording.study_id).jobs[0].id)
    lab.export_result(result.id, export := tmp_path / "a.npz")
    digest = hashlib.sha256(lab.echoes(recording.id).samples.tobytes()).hexdigest()
    assert record_of(export)["source"]["sha256"] == digest
    with PIL.Image.open(io.BytesIO(lab.picture(result.id))) as picture:
        assert json.loads(picture.text["provenance"])["source"]["sha256"] == digest
    lab.download(recording.id, store := tmp_path / "echoes.zarr.zip")
    output, said = again(store, export)
    assert_same_arrays(output, export, 1e-4)
    assert "differ" not in said


def test_all_that_a_link_can_download_holds_the_recipe_and_no_name(demo, lab, result, tmp_path):
    line = {"tool": "profile", "points": [(-1e-3, 10e-3), (1e-3, 11e-3)]}
    with demo.http() as http:
        made = http.post(f"/results/{result.id}/measurements", json={"shape": line, "frame": 0})
    routes = [f"/results/{result.id}/{route}" for route in ("download", "pictures", "pictures/1")]
    routes.append(f"/measurements/{made.json()['id']}/samples.csv?provenance=true")
    routes.append(f"/studies/{result.study_id}/measurements.csv")
    with demo.http(lab.create_link(result.study_id).secret) as link:
        for route in routes:
            (export := tmp_path / "export").write_bytes(content := link.get(route).content)
            assert axicon.Recipe.read(export) == axicon.Recipe(**result.recipe), route
            assert b"Dead channels:" in content
            assert b"admin" not in content
    row = next(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    assert row["warnings"] == " ".join(result.warnings)


def test_a_studys_archive_keeps_it_all_on_another_server(lab, result, file, tmp_path):
    lab.export_study(result.study_id, archive := tmp_path / "study.zip")
    with zipfile.ZipFile(archive) as content:
        store = json.loads(content.read(f"results/{result.id}.zarr/zarr.json"))["attributes"]
    assert store["provenance"]["source"]["name"] == "dead.mat"
    (copy,) = lab.import_study(archive).results
    assert (copy.warnings, copy.ensembles, copy.stop) == (result.warnings, result.ensembles, 19)
    with np.load(again(file, archive)[0]) as arrays:
        np.testing.assert_allclose(arrays["vz"], lab.read(copy.id, field="vz"), atol=1e-4)


def test_the_warnings_of_a_jobs_tasks_are_merged_and_survive_a_restart(server, file):
    with server.client() as lab:
        job = lab.submit(lab.upload(lab.create_study("Split").id, file).id, {"grid": GRID})
    server.stop()
    parts = {range(16): ("Aliasing: first.",), range(16, 20): ("Aliasing: second.", "Other: too.")}
    for frames, warnings in parts.items():
        with (archive := Archive(server.data_dir)).serving():
            (work,) = (ledger := Ledger(archive)).active().values()
            assert ledger.begin(work.result_id)
            ledger.record(work.result_id, frames, Outcome(warnings=warnings))
    server.restart()
    with server.client() as lab:
        assert lab.wait(job.id).warnings == ("Aliasing: first.", "Other: too.")

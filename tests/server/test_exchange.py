"""Imports under review, exports, presets, and a study's move to another server."""

import base64
import json
import zipfile

import nibabel
import numpy as np
import pydicom
import pytest

import axicon
from axicon_client import ServerError
from tests.files import save_workspace, verasonics
from tests.lab import eventually
from tests.scenes import cine_acquisition

pytestmark = [pytest.mark.idle_scanner, pytest.mark.slow]
GRID = {"x_min": -3e-3, "x_max": 3e-3, "z_min": 5e-3, "z_max": 11e-3}


def scratch(server):
    return list((server.data_dir / "scratch").glob("*"))


def test_a_file_is_sent_once_and_previewed_until_it_reads(demo, lab):
    samples = np.asarray(cine_acquisition().samples)
    text = 'dtype = "int16"\r\nshape = [-1, 1, 64, 400]\r\nprobe = "P4-2v"'.encode("utf-16")
    with demo.http() as http:
        route = (
            "/imports/" + http.post("/imports?name=a.bin", content=samples.tobytes()).json()["id"]
        )

        def preview(**body):
            return http.post(f"{route}/preview", json=body).raise_for_status().json()

        assert (first := preview())["missing"] == "dtype"
        assert first["fault"].startswith("a.bin is in no format")
        described = preview(description=base64.b64encode(text).decode())
        assert (described["missing"], described["readable"]) == ("sampling_frequency", False)
        assert http.post(f"{route}/accept", json={}).json()["missing"] == "dtype"

        options = described["options"] | {"sampling_frequency": 2e7, "center_frequency": 5e6}
        good, slower = preview(options=options), preview(options=options | {"sound_speed": 1400})
        assert (good["facts"]["n_frames"], good["summary"][0]) == (40, ["Format", "Bare samples"])
        assert good["picture"] != slower["picture"]
        made = http.post(f"{route}/accept", json={"options": options}).json()
        assert http.post(f"{route}/accept", json={"options": options}).status_code == 404
    assert lab.study(made["study_id"]).title == "a"
    assert np.array_equal(lab.echoes(made["recording_id"]).samples, samples)
    assert scratch(demo) == []


def test_an_upload_takes_any_format_and_the_description_beside_it(lab, tmp_path):
    study = lab.create_study("Formats")
    file = save_workspace(tmp_path / "a.mat", verasonics("BS100BW"), "7.3")
    (tmp_path / "a.toml").write_text("sound_speed = 1500\nflip_steering = true")
    stored, local = lab.echoes(lab.upload(study.id, file).id), axicon.load(file)
    assert (stored.setup, stored.setup.sound_speed) == (local.setup, 1500)
    assert np.array_equal(stored.samples, local.samples)
    assert np.array_equal(stored.frame_times, local.frame_times)


@pytest.fixture
def result(lab, cine):
    recording = lab.upload(lab.create_study("Out", tags=["moved"], date="2020-02-02").id, cine)
    return lab.wait(lab.submit(recording.id, {"grid": GRID}).id)


def test_recordings_and_results_are_exported_with_progress(demo, lab, result, tmp_path):
    told = []
    lab.export_recording(result.recording_id, tmp_path / "a.uff", start=4, step=3)
    back = axicon.load(tmp_path / "a.uff")
    assert np.array_equal(back.samples, cine_acquisition().samples[4::3])
    assert np.diff(back.frame_times) == pytest.approx(3e-3)
    lab.export_result(result.id, tmp_path / "a.npz", progress=lambda *counts: told.append(counts))
    with np.load(tmp_path / "a.npz") as saved:
        assert np.array_equal(saved["data"], lab.read(result.id))
    assert told[0][0] < told[-1][0] == told[-1][1]
    assert demo.command("export", result.id, "-o", tmp_path / "a.dcm", "--stop", 5).returncode == 0
    dicom = pydicom.dcmread(tmp_path / "a.dcm")
    assert (dicom.NumberOfFrames, dicom.FrameTime) == (5, 1)

    maps = lab.wait(lab.submit(result.recording_id, {"grid": GRID, "mode": "color"}).id)
    lab.export_result(maps.id, tmp_path / "vz.nii.gz", field="vz")
    speeds = nibabel.load(tmp_path / "vz.nii.gz").get_fdata()[:, 0].T
    assert np.array_equal(speeds, lab.read(maps.id, field="vz"), equal_nan=True)
    with pytest.raises(ServerError, match="no map 'vx'"):
        lab.export_result(maps.id, tmp_path / "b.nii", field="vx")
    assert (scratch(demo), (tmp_path / "b.nii").exists()) == ([], False)


def test_an_export_ends_with_the_share(demo, lab, result):
    key = demo.add_user("guest")
    lab.share(result.study_id, "guest")
    with demo.http(key) as http:
        route = "/exports/" + http.post(f"/studies/{result.study_id}/exports").json()["id"]
        eventually(lambda: http.get(route).json()["state"] == "done")
        lab.unshare(result.study_id, "guest")
        assert (http.get(f"{route}/file").status_code, http.delete(route).status_code) == (404, 204)


def test_a_study_moves_whole_to_another_server(demo, lab, result, server, cine, tmp_path):
    file = tmp_path / "s.zip"
    lab.add_note(result.study_id, "=Kept\n<b>")
    assert demo.command("export", result.study_id, "-o", file).returncode == 0
    new_id = server.command("upload", file).stdout.split()[0]
    with server.client() as other:
        old, new = lab.study(result.study_id), other.study(new_id)
        ids = {"id", "study_id", "recording_id"}
        assert (new.title, new.date, new.tags, new.n_results) == ("Out", old.date, ("moved",), 1)
        for part in ("notes", "recordings", "results"):
            (was,), (now,) = getattr(old, part), getattr(new, part)
            assert now.model_dump(exclude=ids) == was.model_dump(exclude=ids)
        assert np.array_equal(other.read(new.results[0].id), lab.read(result.id))
        other.download(new.recordings[0].id, tmp_path / "original", original=True)
        assert (tmp_path / "original").read_bytes() == cine.read_bytes()
        assert server.command("check").returncode == 0

        before = server.files()
        with zipfile.ZipFile(file) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        chunk = f"results/{result.id}.zarr/data/c.1.0.0"
        manifest = json.loads(members["study.json"])
        for change, cause in (
            ({"../x": b""}, "leaves the archive"),
            ({chunk: members[chunk][::-1]}, "checksum differs"),
            ({"study.json": json.dumps(manifest | {"axicon_study": 2})}, "newer Axicon"),
            ({"study.json": members["study.json"].replace(result.id.encode(), b"../..")}, "ids"),
        ):
            with zipfile.ZipFile(file, "w") as archive:
                for name, content in (members | change).items():
                    archive.writestr(name, content)
            with pytest.raises(ServerError, match=cause):
                other.import_study(file)
        assert (server.files(), len(list(other.studies())), scratch(server)) == (before, 1, [])


def test_a_preset_is_its_makers_until_it_is_shared(demo, lab):
    with demo.client(demo.add_user("colleague")) as colleague:
        lab.save_preset("import", "Bench", {"pitch": 3e-4})
        assert colleague.presets("import") == []
        lab.save_preset("import", "Bench", {"probe": "l7-4"}, shared=True)
        (preset,) = colleague.presets("import")
    assert (preset.owner, preset.values) == ("admin", {"probe": "L7-4"})
    with pytest.raises(ServerError, match="no field called 'pich'"):
        lab.save_preset("import", "Bad", {"pich": 1})
    lab.delete_preset(preset.id)
    assert lab.presets("import") == []

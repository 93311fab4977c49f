"""Files in, and the same data out."""

import http.client
import io
import json
import shutil

import numpy as np
import pytest
import zarr

import axicon
from axicon_client import ServerError
from tests.lab import eventually, size_of
from tests.scenes import cine_acquisition, cine_variables, difference, save_must
from tests.set_ups.drawing import KINDS, draw
from tests.set_ups.echoes import echoes_of
from tests.set_ups.saving import save

pytestmark = [pytest.mark.idle_scanner, pytest.mark.slow]


@pytest.fixture
def study(lab):
    return lab.create_study("Uploads")


def test_an_upload_comes_back_exactly_in_every_form(demo, lab, study, cine, tmp_path):
    sent = []
    recording = lab.upload(study.id, cine, progress=lambda *counts: sent.append(counts))
    truth, size = axicon.load(cine), cine.stat().st_size
    assert (len(sent), sent[-1], recording.original.size) == (2, (size, size), size)
    assert (recording.state, recording.n_frames, recording.name) == ("complete", 40, "cine.mat")

    part = lab.echoes(recording.id, start=3, stop=30, step=4)
    assert part.setup == truth.setup
    assert part.frame_times == pytest.approx(np.arange(3, 30, 4) * 1e-3)
    assert np.array_equal(part.samples, truth.samples[3:30:4])
    lab.download(recording.id, tmp_path / "original", original=True)
    assert (tmp_path / "original").read_bytes() == cine.read_bytes()

    lab.download(recording.id, archive := tmp_path / "scan.zip")
    with zarr.storage.ZipStore(archive) as zipped:
        for store in (zipped, demo.data_dir / "recordings" / recording.id / "echoes.zarr"):
            plain = zarr.open_group(store, mode="r")
            assert np.array_equal(plain["samples"][:], truth.samples)
            assert plain.attrs["setup"]["sampling_frequency"] == 20e6
    again = lab.upload(study.id, archive, sound_speed=1480)
    assert again.sound_speed == 1480
    assert np.array_equal(lab.echoes(again.id).samples, truth.samples)


def test_a_missing_value_is_named_and_can_be_supplied(demo, lab, study, tmp_path):
    variables, before = cine_variables(), demo.files()
    del variables["param"]["pitch"]
    file = save_must(tmp_path / "no pitch.mat", variables)
    with pytest.raises(ServerError, match=r"no pitch\.mat has no .*option pitch"):
        lab.upload(study.id, file)
    assert demo.files() == before
    recording = lab.upload(study.id, file, pitch=0.3e-3, angles=np.zeros(1))
    assert lab.echoes(recording.id, stop=1).setup == cine_acquisition().setup


@pytest.mark.parametrize(
    ("cut", "options", "cause"),
    [
        (0, {}, "scan.mat is empty"),
        (50_000, {}, "scan.mat is cut off"),
        (None, {"sound_speed": 1.54}, "sound_speed"),
    ],
)
def test_a_bad_upload_leaves_nothing(demo, lab, study, cine, tmp_path, cut, options, cause):
    (tmp_path / "scan.mat").write_bytes(cine.read_bytes()[:cut])
    before = demo.files()
    with pytest.raises(ServerError, match=cause) as refusal:
        lab.upload(study.id, tmp_path / "scan.mat", **options)
    assert (refusal.value.status, demo.files(), lab.study(study.id).recordings) == (422, before, ())


def test_a_misspelt_option_is_refused_at_both_ends(demo, lab, study, cine):
    with pytest.raises(axicon.InputError, match="no field called 'speed'"):
        lab.upload(study.id, cine, speed=1540)
    with demo.http() as http:
        path = f"/studies/{study.id}/recordings?name=scan.mat&speed=1540"
        refusal = http.post(path, content=cine.read_bytes())
    assert (refusal.status_code, lab.study(study.id).recordings) == (422, ())
    assert "no field called 'speed'" in refusal.json()["detail"]


def begin_upload(server, study_id, key=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=30)
    connection.putrequest("POST", f"/api/v1/studies/{study_id}/recordings?name=big.mat")
    for name, value in (headers | {"Authorization": f"Bearer {key or server.key}"}).items():
        connection.putheader(name.replace("_", "-"), value)
    connection.endheaders()
    return connection


def test_an_upload_past_the_limit_is_refused_before_its_body(start_server, cine):
    server = start_server("serve", "--workers", 0, "--max-upload", 0.001)
    with server.client() as lab:
        study = lab.create_study("Big")
        with pytest.raises(axicon.TooLargeError, match="limit is 1 MB"):
            lab.upload(study.id, cine)
    declared = begin_upload(server, study.id, Content_Length=5_000_000_000)
    chunked = begin_upload(server, study.id, Transfer_Encoding="chunked")
    chunked.send(b"100000\r\n" + bytes(1_000_001))
    for connection, cause in ((declared, "this one is 5 GB"), (chunked, "this one is larger")):
        with connection.getresponse() as answer:
            assert answer.status == 413
            assert json.load(answer)["detail"] == f"The limit for an upload is 1 MB, and {cause}."
    assert server.files() == set()


@pytest.mark.parametrize("breaker", ["sender", "kill", "terminate"])
def test_an_upload_that_breaks_off_leaves_nothing(server, breaker):
    with server.client() as lab:
        connection = begin_upload(server, lab.create_study("Cut").id, Content_Length=9_000_000)
    connection.send(bytes(5_000_000))
    eventually(lambda: any(map(size_of, server.files())))
    if breaker == "terminate":
        server.stop()
        with connection.getresponse() as answer:
            assert (answer.status, "Traceback" in server.output) == (503, False)
    if breaker != "sender":
        server.restart()
    connection.close()
    eventually(lambda: not server.files())
    assert "Traceback" not in server.output


def test_an_upload_whose_sender_leaves_before_the_answer_is_dropped(demo, lab, study, cine):
    before, connection = (
        demo.files(),
        begin_upload(demo, study.id, Content_Length=cine.stat().st_size),
    )
    connection.send(cine.read_bytes())
    eventually(lambda: any(map(size_of, demo.files() - before)))
    connection.close()
    eventually(lambda: demo.files() == before, 30)
    assert lab.study(study.id).recordings == ()


def test_a_files_name_is_only_text(demo, study, cine):
    name = '../../<b>"é;\\x.mat'
    with demo.http() as http:
        route = f"/studies/{study.id}/recordings"
        recording = http.post(route, params={"name": name}, content=cine.read_bytes()).json()
        headers = http.get(f"/recordings/{recording['id']}/original").headers
    assert recording["name"] == name
    assert (demo.data_dir / "recordings" / recording["id"] / "original.mat").exists()
    assert headers["Content-Disposition"] == (
        "attachment; filename=\"_..__b_____x.mat\"; filename*=UTF-8''_..__b__%C3%A9%3B_x.mat"
    )


def test_frames_come_as_npy_and_a_range_out_of_bounds_is_named(demo, lab, study, cine):
    route = f"/recordings/{lab.upload(study.id, cine).id}/frames"
    with demo.http() as http:
        last = np.load(io.BytesIO(http.get(route, params={"start": 39}).content))
        assert np.array_equal(last, cine_acquisition().samples[39:])
        for query, cause in {
            "start=40": "start is 40, out of bounds: the recording has frames 0 to 39",
            "stop=41": "stop is 41, out of bounds",
            "start=-1": "start is '-1'",
            "start=5&stop=5": "must be above start",
            "step=0": "step is '0'",
            f"stop={10**30}": "stop is",
            "field=../x": "no field '../x', only samples",
        }.items():
            answer = http.get(f"{route}?{query}")
            assert (answer.status_code, cause in answer.text) == (422, True), answer.text


def test_the_commands_upload_find_and_download(demo, lab, cine, tmp_path):
    (tmp_path / "bad.mat").touch()
    shutil.copy(cine, good := tmp_path / "Zebra.mat")
    refused = demo.command("upload", tmp_path / "bad.mat", "--title", "Zebra")
    assert (refused.returncode, list(lab.studies("zebra")), lab.bin()) == (1, [], [])

    partly = demo.command("upload", good, tmp_path / "bad.mat", "--tag", "old", "--pitch", 0.25)
    assert (partly.returncode, partly.stderr.splitlines()[-1]) == (1, "Error: bad.mat is empty.")
    (study,) = json.loads(demo.command("studies", "zebra", "--tag", "old", "--json").stdout)
    recording_id = study["recordings"][0]["id"]
    assert recording_id in partly.stdout
    assert f"  {recording_id}  Zebra.mat: 40 frames" in demo.command("studies", "zebra").stdout
    assert demo.command("download", recording_id, "-o", tmp_path / "z.zip").returncode == 0
    assert json.loads(demo.command("info", tmp_path / "z.zip", "--json").stdout)["pitch"] == 0.25e-3


def test_sources_and_the_clock_go_with_an_upload(lab, study, tmp_path):
    one = draw(KINDS.index(("phased", "diverging")))
    file = save(one, echoes_of(one), "raw", tmp_path, np.float32)
    stored = lab.echoes(lab.upload(study.id, file, time_zero="center").id)
    assert stored.setup == axicon.load(file, time_zero="center").setup != axicon.load(file).setup


def test_photoacoustic_echoes_are_imaged_one_way_by_default(lab, study, tmp_path):
    one = draw(KINDS.index(("linear", "laser")))
    recording = lab.upload(
        study.id, file := save(one, echoes_of(one), "ipasc", tmp_path, np.float32)
    )
    result = lab.wait(lab.submit(recording.id).id)
    truth = axicon.reconstruct(axicon.load(file))
    assert difference(lab.read(result.id), truth.data) < -80
    assert lab.echoes(recording.id).processing == {"geometry": "receive_only"}

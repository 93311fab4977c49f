"""The demo on Windows, from its first frame to a restored backup."""

import _winapi
import csv
import itertools
import re
import socket
import struct
import zipfile
from urllib.parse import urlsplit

import av
import h5py
import httpx2
import nibabel
import numpy as np
import PIL.Image
import pydicom
import pytest
import scipy.io
from console import CTRL_BREAK, CTRL_C, Console, eventually, run

import axicon
from axicon._formats.save import ECHO_SUFFIXES, IMAGE_SUFFIXES
from axicon_client import Client

N_FRAMES = 3
TITLE = "Süd/Nord: 5 µs? 超声"  # Neither a file's name nor within code page 1252.


class Server(Console):
    def __init__(self, *arguments, data_dir):
        super().__init__(*arguments, "--port", 0, "--data-dir", data_dir)
        self.data_dir, self.link = data_dir, eventually(self._find_link)[0]
        self.url, _, self.key = self.link.partition("/#key=")

    def _find_link(self):
        assert self.process.poll() is None, self.output
        return re.search(r"http://\S+(?=\n)", self.output)

    def client(self):
        return Client(self.link)

    def wait_for_scan(self):
        with self.client() as lab:
            eventually(lambda: lab.scanners()[0].state != "starting")
            assert (scanner := lab.scanners()[0]).state == "scanning", scanner.message


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("lab") / "Zoë's #1 100% lab").mkdir()
    return folder


@pytest.fixture(scope="module")
def demo(folder):
    with Server("demo", "--frame-rate", 10, data_dir=folder / "data") as server:
        server.wait_for_scan()
        yield server


@pytest.fixture(scope="module")
def lab(demo):
    with demo.client() as lab:
        yield lab


@pytest.fixture(scope="module")
def recording(lab):
    lab.configure("demo", n_angles=3)
    begun = lab.record("demo", title=TITLE, n_frames=N_FRAMES, reconstruct=False)
    recording = lab.wait_for_recording(begun.id, timeout=300)
    lab.stop("demo")  # It would slow all that follows.
    return recording


@pytest.fixture(scope="module")
def result(lab, recording):
    return lab.wait(lab.submit(recording.id).id, timeout=600)


@pytest.fixture(scope="module")
def scan_file(lab, recording, folder):
    axicon.save(lab.echoes(recording.id), path := folder / "écho.uff")
    return path


def test_the_demo_scans(lab):
    frames = list(itertools.islice(lab.live("demo"), 10))
    assert len({frame.data.tobytes() for frame in frames}) == 10
    assert all(frame.age >= 0 for frame in frames)


def test_the_viewer_is_served_with_types_that_a_browser_runs(demo):
    page = httpx2.get(demo.url, trust_env=False).raise_for_status()
    script = re.search(r'<script[^>]* src="\.?/?([^"]+)"', page.text)[1]
    answer = httpx2.get(f"{demo.url}/{script}", trust_env=False).raise_for_status()
    assert "javascript" in answer.headers["content-type"]


def test_the_demo_records(lab, recording):
    assert (recording.state, recording.n_frames) == ("complete", N_FRAMES)
    periods = np.diff(lab.echoes(recording.id).frame_times) * 10
    np.testing.assert_allclose(periods, np.maximum(periods.round(), 1), atol=1e-6)


def test_a_job_gives_the_library_s_images(lab, recording, result):
    expected = axicon.Recipe(**result.recipe).run(lab.echoes(recording.id)).data
    np.testing.assert_allclose(lab.read(result.id), expected, atol=1e-4 * result.peak)


def test_a_cancelled_job_frees_its_worker(lab, recording):
    slow = lab.submit(recording.id, {"method": "general"})
    eventually(lambda: lab.job(slow.id).state != "queued")
    assert lab.cancel(slow.id).state == "cancelled"
    assert lab.wait(lab.submit(recording.id, stop=1).id, timeout=300).n_frames == 1


@pytest.mark.parametrize("suffix", IMAGE_SUFFIXES)
def test_a_result_is_exported(lab, result, folder, suffix):
    lab.export_result(result.id, path := folder / f"résultat{suffix}")
    images = lab.read(result.id)
    match suffix:
        case ".npz":
            with np.load(path) as file:
                np.testing.assert_array_equal(file["data"], images)
        case ".mat":
            np.testing.assert_array_equal(scipy.io.loadmat(path)["data"], images)
        case ".h5" | ".hdf5":
            with h5py.File(path) as file:
                np.testing.assert_array_equal(file["data"], images)
        case ".nii" | ".nii.gz":
            stored = nibabel.load(path).get_fdata().squeeze()
            np.testing.assert_allclose(stored.T, np.abs(images), rtol=1e-5)
        case ".png":
            with PIL.Image.open(path) as picture:
                assert np.asarray(picture).std() > 10
        case ".mp4":
            with av.open(path) as movie:
                pictures = [frame.to_ndarray(format="gray") for frame in movie.decode(video=0)]
            assert len(pictures) == N_FRAMES
            assert pictures[-1].std() > 10
        case ".dcm":
            assert len(pictures := pydicom.dcmread(path).pixel_array) == N_FRAMES
            assert pictures[-1].std() > 10
        case _:
            pytest.fail(f"Nothing here reads {suffix}.")


@pytest.mark.parametrize("suffix", ECHO_SUFFIXES)
def test_a_recording_is_exported(lab, recording, folder, suffix):
    lab.export_recording(recording.id, path := folder / f"échos{suffix}")
    expected = lab.echoes(recording.id).samples
    np.testing.assert_array_equal(np.asarray(axicon.load(path).samples), expected)


def test_stores_pictures_and_measurements_are_downloaded(lab, recording, result, folder):
    lab.download(recording.id, folder / "echoes.zip")
    lab.download_result(result.id, folder / "images.zip")
    lab.download_pictures(result.id, folder / "pictures.zip")
    for name in ("echoes", "images", "pictures"):
        with zipfile.ZipFile(folder / f"{name}.zip") as archive:
            assert archive.namelist()
            assert archive.testzip() is None
    ruler = {"tool": "distance", "points": [(0, 10e-3), (3e-3, 14e-3)]}
    lab.measure(result.id, ruler, label=TITLE)
    lab.download_measurements(recording.study_id, table := folder / "figures.csv")
    with table.open(encoding="utf-8-sig", newline="") as file:
        assert next(csv.DictReader(file))["label"] == TITLE


def test_a_study_is_exported_imported_and_erased(demo, lab, recording, result, folder):
    lab.export_study(recording.study_id, path := folder / "study.zip")
    copy = lab.import_study(path)
    assert copy.title == TITLE
    (twin,) = copy.recordings
    np.testing.assert_array_equal(lab.echoes(twin.id).samples, lab.echoes(recording.id).samples)
    assert (demo.data_dir / "recordings" / twin.id).exists()
    lab.delete_study(copy.id)
    lab.purge(copy.id)
    eventually(lambda: not (demo.data_dir / "recordings" / twin.id).exists(), 60)


def test_a_file_is_uploaded_by_the_command(demo, lab, scan_file):
    server = {"AXICON_SERVER": demo.url, "AXICON_KEY": demo.key}
    study_id, recording_id = re.findall(r"\b[0-9a-f]{16}\b", run("upload", scan_file, **server))
    expected = np.asarray(axicon.load(scan_file).samples)
    np.testing.assert_array_equal(lab.echoes(recording_id).samples, expected)
    lab.download(recording_id, original := scan_file.with_stem("original"), original=True)
    assert original.read_bytes() == scan_file.read_bytes()
    assert study_id in run("studies", **server)


def test_the_file_commands_work_and_name_an_output_that_is_open(scan_file, folder):
    assert "MHz" in run("info", scan_file)
    run("reconstruct", scan_file, "-o", output := folder / "image.dcm")
    with output.open("rb") as viewer:
        assert "open in another program" in run("reconstruct", scan_file, "-o", output, status=1)
        assert len(pydicom.dcmread(viewer).pixel_array) == N_FRAMES
    assert not list(folder.glob(".*.partial"))


def test_the_server_listens_on_after_connections_that_reset(demo):
    for _ in range(200):
        with socket.create_connection(("127.0.0.1", urlsplit(demo.url).port)) as connection:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("HH", 1, 0))
    with demo.client() as lab:
        assert lab.scanners()


def test_a_busy_port_is_named(demo, folder):
    port = urlsplit(demo.url).port
    assert "is in use" in run("serve", "--port", port, "--data-dir", folder / "other", status=1)


def test_the_doctor_finds_no_fault(demo):
    assert "wire is imaged" in run("doctor", "--data-dir", demo.data_dir)


def test_a_second_backup_shares_files_and_restores_alone(demo, lab, scan_file, result, folder):
    first, second, restored = folder / "first", folder / "second", folder / "restored"
    run("backup", first, "--data-dir", demo.data_dir)
    run("backup", second, "--link-to", first, "--data-dir", demo.data_dir)
    largest = max((second / "recordings").rglob("*"), key=lambda path: path.stat().st_size)
    assert largest.samefile(first / largest.relative_to(second))
    first.rename(folder / "gone")
    for path in second.rglob("*"):
        if path.is_file():
            path.chmod(0o444)
    run("check", "--data-dir", second)
    run("restore", second, "--data-dir", restored)
    run("check", "--data-dir", restored)
    with (
        Server("demo", scan_file, "--workers", 0, data_dir=restored) as server,
        server.client() as again,
    ):
        np.testing.assert_array_equal(again.read(result.id), lab.read(result.id))
        again.delete_result(result.id)
        again.purge(result.id)
        eventually(lambda: not (restored / "results" / result.id).exists(), 60)


@pytest.mark.parametrize("key", [CTRL_C, CTRL_BREAK, None], ids=["ctrl-c", "ctrl-break", "kill"])
def test_no_child_outlives_the_server(scan_file, tmp_path, key):
    with Server("demo", scan_file, "--frame-rate", 2, data_dir=tmp_path) as server:
        server.wait_for_scan()
        with server.client() as lab:
            eventually(lambda: lab.status().jobs.workers)
        # Each Python of a virtual environment runs behind a launcher.
        _, (server_itself,), _, children = server.generations()
        assert len(children) == 2
        if key is None:
            _winapi.TerminateProcess(server_itself, 1)
        else:
            server.send(key)
            assert server.process.wait(60) == 0
            assert "Stopped without waiting" not in server.output
        for child in children:
            assert _winapi.WaitForSingleObject(child, 60_000) == _winapi.WAIT_OBJECT_0

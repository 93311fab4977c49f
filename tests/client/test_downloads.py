"""Ranges on every download, and a client that resumes."""

import http.server
import threading
import time
import zipfile

import numpy as np
import pytest

from axicon.measure import Shape
from axicon_client import Client, ServerError, UnreachableError
from axicon_server.zip_stream import zipped, zipped_size
from tests.lab import Server, eventually, run
from tests.relays import Cutter
from tests.scenes import MM, flip_a_bit

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def stocked(tmp_path_factory, cine):
    with Server("serve", data_dir=tmp_path_factory.mktemp("data")) as server:
        with server.client() as lab:
            recording = lab.upload(lab.create_study("Stock").id, cine)
            result = lab.wait(lab.submit(recording.id).id)
        yield server, recording, result


def routes_of(server, recording, result):
    with server.client() as lab, server.http() as http:
        line = Shape(tool="m_mode", points=[(MM, 4 * MM), (MM, 12 * MM)])
        measurement = lab.measure(result.id, line)
        export = http.post(f"/results/{result.id}/exports", json={"format": "npz"}).json()["id"]
        eventually(lambda: http.get(f"/exports/{export}").json()["state"] == "done")
    return [
        *(f"/recordings/{recording.id}/{end}" for end in ("original", "download", "frames", "ecg")),
        *(f"/results/{result.id}/{end}" for end in ("download", "frames?start=3&step=2")),
        *(f"/results/{result.id}/{end}" for end in ("pictures?stop=3", "pictures/1", "envelopes")),
        f"/studies/{result.study_id}/measurements.csv",
        f"/measurements/{measurement.id}/samples.csv",
        f"/exports/{export}/file",
    ]


def test_every_download_gives_the_bytes_that_are_asked_for(stocked):
    tags = set()
    with stocked[0].http() as http:
        for route in routes_of(*stocked):
            whole = http.get(route).raise_for_status()
            body, size, tag = whole.content, len(whole.content), whole.headers["ETag"]
            assert whole.headers["Accept-Ranges"] == "bytes"
            tags.add(tag)
            for asked, first, last in (
                ("0-0", 0, 0),
                (f"5-{size // 2}", 5, size // 2),
                (f"{size * 2 // 3}-", size * 2 // 3, size - 1),
                (f"{size - 1}-{size + 9}", size - 1, size - 1),
                ("-7", size - 7, size - 1),
                (f"-{size + 1}", 0, size - 1),
            ):
                part = http.get(route, headers={"Range": f"bytes={asked}", "If-Range": tag})
                assert (part.status_code, part.headers["ETag"]) == (206, tag), (route, asked)
                assert part.headers["Content-Range"] == f"bytes {first}-{last}/{size}"
                assert part.content == body[first : last + 1], (route, asked)
            past = http.get(route, headers={"Range": f"bytes={size}-"})
            assert (past.status_code, past.headers["Content-Range"]) == (416, f"bytes */{size}")
            for other in ('"other"', f"W/{tag}"):
                stale = http.get(route, headers={"Range": "bytes=5-", "If-Range": other})
                assert (stale.status_code, stale.content) == (200, body)
    assert len(tags) == 12


@pytest.mark.parametrize(
    "asked", ["bytes=9-3", "bytes=-", "bytes=0-1,5-6", "frames=0-1", "bytes=x"]
)
def test_a_range_that_is_not_one_span_of_bytes_gets_the_whole(stocked, cine, asked):
    server, recording, _ = stocked
    with server.http() as http:
        answer = http.get(f"/recordings/{recording.id}/original", headers={"Range": asked})
    assert (answer.status_code, answer.content) == (200, cine.read_bytes())


@pytest.mark.parametrize(("size", "count"), [(0, 1), (1000, 300), (1_100_000_000, 3)])
def test_a_zip_files_size_is_known_beforehand_past_the_limits_of_plain_zip(size, count):
    content, names = memoryview(np.zeros(size, np.uint8)), [f"c.{n}" for n in range(count)]
    written = sum(map(len, zipped((name, content) for name in names)))
    assert zipped_size((name, size) for name in names) == written


def test_a_download_that_is_cut_thrice_and_outlasts_a_restart_sends_no_byte_twice(
    stocked, tmp_path
):
    server, recording, _ = stocked
    with server.client() as lab:
        lab.download(recording.id, whole := tmp_path / "whole.zip")
    size = whole.stat().st_size
    with Cutter(server.port, [size // 4, size // 2, size * 3 // 4]) as link:

        def restart():
            link.down, link.on_cut = True, lambda: None
            restarting.start()

        def come_back():
            server.restart()
            time.sleep(2)  # A ZIP file's dates move in steps of 2 s.
            link.down = False

        link.on_cut, restarting = restart, threading.Thread(target=come_back)
        options = "-o", tmp_path / "cut.zip", "--server", link.url
        done = run("download", recording.id, *options, AXICON_KEY=server.key)
        restarting.join()
    assert (done.returncode, link.cuts) == (0, []), done.stderr
    assert (tmp_path / "cut.zip").read_bytes() == whole.read_bytes()
    assert link.carried < size + 4000  # The rest is headers.
    with zipfile.ZipFile(whole) as archive:
        assert archive.testzip() is None


def test_arrays_pictures_and_exports_resume(stocked, tmp_path):
    server, _, result = stocked

    def fetch(lab, name):
        lab.download_pictures(result.id, tmp_path / f"{name}.zip")
        lab.export_result(result.id, tmp_path / f"{name}.npz")
        with np.load(tmp_path / f"{name}.npz") as saved:
            return (tmp_path / f"{name}.zip").read_bytes(), saved["data"], lab.read(result.id)

    with server.client() as lab:
        pictures, _, frames = fetch(lab, "whole")
    cuts = np.array([0, frames.nbytes / 2, frames.nbytes * 1.5]) + len(pictures) // 2
    with Cutter(server.port, map(int, cuts)) as link, Client(link.url, server.key) as lab:
        again = fetch(lab, "cut")
    assert (again[0], link.cuts) == (pictures, [])
    assert np.array_equal(again[1], frames)
    assert np.array_equal(again[2], frames)


def test_a_later_call_takes_up_what_came_unless_it_is_of_another_file(stocked, cine, tmp_path):
    server, recording, result = stocked
    size, file = cine.stat().st_size, tmp_path / "scan[1].mat"

    def lose_the_link():
        link.down, link.cuts = False, [link.carried + size // 2]
        link.on_cut = lambda: setattr(link, "down", True)
        with (
            Client(link.url, server.key, timeout=2) as impatient,
            pytest.raises(UnreachableError, match=r"The first .* are in scan\[1\].mat.\w+.part"),
        ):
            impatient.download(recording.id, file, original=True)
        link.down = False

    with Cutter(server.port) as link, Client(link.url, server.key) as lab:
        lose_the_link()
        assert not file.exists()
        link.down = True
        with pytest.raises(UnreachableError, match="it resumes"):
            lab.download(recording.id, file, original=True)
        link.down = False
        lab.download(recording.id, file, original=True)
        assert (file.read_bytes(), list(tmp_path.iterdir())) == (cine.read_bytes(), [file])
        assert link.carried < size + 4000

        lose_the_link()
        assert file.read_bytes() == cine.read_bytes()
        lab.download_result(result.id, file)
    with server.http() as http:
        assert file.read_bytes() == http.get(f"/results/{result.id}/download").content
    assert list(tmp_path.iterdir()) == [file]


def test_damage_before_the_cut_is_not_hidden_by_resuming(stocked, cine):
    server = stocked[0]
    with server.client() as lab, server.http() as http:
        recording = lab.upload(lab.create_study("Damaged").id, cine)
        flip_a_bit(server.data_dir / "recordings" / recording.id / "original.mat")
        answer = http.get(f"/recordings/{recording.id}/original", headers={"Range": "bytes=-9"})
    assert (answer.status_code, answer.json()["code"]) == (500, "damaged_data")


@pytest.fixture
def scripted():
    """Return a function that starts a server which gives these answers in turn, and its client."""
    answers, asked = [], []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append((time.monotonic(), self.headers.get("Range")))
            status, headers, body = answers.pop(0) if len(answers) > 1 else answers[0]
            self.send_response_only(status)
            for name, value in ({"Content-Length": len(body)} | headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()

        def start(*given, **options):
            answers.extend(given)
            return Client(f"http://127.0.0.1:{server.server_port}", "key", **options), asked

        yield start
        server.shutdown()


NEW = 200, {"ETag": '"new"'}, b"NEW-NEW"


@pytest.mark.parametrize(
    ("tag", "later", "ranges"),
    [
        ('"old"', [NEW], ["bytes=4-"]),
        ('"old"', [(206, {"ETag": '"new"', "Content-Range": "bytes 4-6/7"}, b"NEW"), NEW], None),
        ('"old"', [(206, {"ETag": '"old"', "Content-Range": "bytes 5-9/10"}, b"older"), NEW], None),
        ('"old"', [(416, {}, b""), NEW], None),
        ('W/"old"', [NEW], [None]),
        ("", [NEW], [None]),
    ],
    ids=["changed", "If-Range unheeded", "another span", "shrank", "weak tag", "as 0.1.0"],
)
def test_two_versions_are_never_joined(scripted, tmp_path, tag, later, ranges):
    lab, asked = scripted((200, {"ETag": tag, "Content-Length": 10}, b"old-"), *later)
    with lab:
        lab.download("id", tmp_path / "file")
    assert (tmp_path / "file").read_bytes() == b"NEW-NEW"
    assert [span for _, span in asked[1:]] == (ranges or ["bytes=4-", None])


def test_a_busy_server_is_asked_again_when_it_says(scripted):
    lab, asked = scripted((503, {"Retry-After": 1}, b""), (200, {}, b"picture"))
    with lab:
        assert lab.picture("id") == b"picture"
    assert asked[1][0] - asked[0][0] >= 1


@pytest.mark.parametrize("headers", [{}, {"Retry-After": 100}])
def test_it_is_not_asked_again_unbidden_or_past_the_timeout(scripted, headers):
    lab, asked = scripted((503, headers, b'{"detail": "Busy."}'), timeout=60)
    with lab, pytest.raises(ServerError, match="Busy"):
        lab.picture("id")
    assert len(asked) == 1

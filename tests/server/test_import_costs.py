"""What an import may cost: its disk, its turn at the places, and its time once its sender left."""

import asyncio
import contextlib
import http.client
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import axicon
from axicon._store.echoes import write_echoes
from axicon_client import ServerError
from axicon_server.imports.turns import Turns
from tests.lab import Server, eventually
from tests.server.test_resuming import BYTES, begin, offset_of
from tests.tiny_frames import AXES, save_hollow, tiny

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def new_database():
    """The quota's queries run on both databases in test_quota.py."""
    return lambda: None


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Server("serve", "--quota", 1, data_dir=tmp_path_factory.mktemp("data")) as server:
        yield server
        assert "Traceback" not in server.output


def blocks_of(paths):
    return sum(512 * path.stat().st_blocks for path in paths)


def request(server, method, path, body=b"", size=None, **headers):
    """Send a request, and leave its answer unread."""
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=120)
    headers |= {"Authorization": f"Bearer {server.key}", "Content-Length": str(size or len(body))}
    connection.request(
        method, f"/api/v1{path}", body, {"Content-Type": "application/json"} | headers
    )
    return contextlib.closing(connection)


def test_files_that_claim_millions_of_frames_are_refused_by_every_route(shared, tmp_path):
    file, before = save_hollow(tmp_path / "hollow.h5"), shared.files()
    cause, content = "hollow.h5 claims 50,000,000 frames", file.read_bytes()
    assert len(content) < 8000
    with shared.client() as lab, shared.http() as api, ThreadPoolExecutor() as pool:
        study = lab.create_study("Hollow")
        query = {"name": file.name, "axes": AXES}
        route = f"/studies/{study.id}/recordings"
        released = pool.submit(api.post, route, params=query, content=content)
        with pytest.raises(ServerError, match=cause):
            lab.upload(study.id, file, axes=AXES)
        assert (released.result().status_code, cause in released.result().text) == (422, True)
        staged = f"/imports/{api.post('/imports?name=hollow.h5', content=content).json()['id']}"
        preview = api.post(f"{staged}/preview", json={"options": {"axes": AXES}})
        assert cause in preview.json()["fault"]
        api.delete(staged)
        assert (shared.files(), lab.status().storage.scratch) == (before, 0)


def test_what_would_pass_the_quota_is_refused_before_it_is_written(shared, tmp_path):
    file = save_hollow(tmp_path / "hollow.h5", 3000, 250_000)
    with shared.client() as lab:
        study, seen = lab.create_study("Large"), set()
        with ThreadPoolExecutor() as pool:
            sending = pool.submit(lab.upload, study.id, file, axes=AXES)
            eventually(lambda: seen.update(shared.files()) or sending.done())
    with pytest.raises(ServerError, match=r"quota of 1 GB has .* left, and this needs 3\.0\d+ GB"):
        sending.result()
    assert [path for path in seen - shared.files() if "echoes.zarr" in path.parts] == []


@pytest.mark.parametrize(("n_frames", "n_samples"), [(1, 16), (5000, 16), (40, 2049)])
def test_the_quota_counts_the_disk_of_an_upload_its_result_and_their_copy(
    shared, tmp_path, n_frames, n_samples
):
    @contextlib.contextmanager
    def counted_truly():
        files, used = shared.files(), lab.status().storage.used
        yield
        eventually(lambda: not any(shared.data_dir.glob("unsettled/*")))
        taken = blocks_of(shared.files() - files)
        assert lab.status().storage.used - used == pytest.approx(taken, rel=0.05)

    echoes = tiny(n_frames, n_samples)
    axicon.save(echoes, file := tmp_path / "tiny.uff")
    grid = {"x_min": 0, "x_max": 1e-4, "dx": 1e-4, "z_min": 2e-4, "z_max": 3e-4, "dz": 1e-4}
    with shared.client() as lab:
        study = lab.create_study("Tiny")
        with counted_truly():
            recording = lab.upload(study.id, file)
        assert np.array_equal(lab.echoes(recording.id).samples, echoes.samples)
        with counted_truly():
            recipe = {"grid": grid, "method": "das"}
            lab.wait(lab.submit(recording.id, recipe, stop=min(n_frames, 200)).id)
        lab.export_study(study.id, tmp_path / "study.zip")
        with counted_truly():
            lab.import_study(tmp_path / "study.zip")


def test_the_quota_counts_the_disk_of_a_scanners_tiny_frames(shared, tmp_path):
    write_echoes(source := tmp_path / "tiny.zarr", tiny(10, 64))
    replay = "--driver", "replay", "--file", source, "--frame-rate", 100
    with shared.station(*replay), shared.client() as lab:
        shared.scanner("replay")
        files, used = shared.files(), lab.status().storage.used
        lab.wait_for_recording(lab.record("replay", n_frames=100, reconstruct=False).id)
        taken = blocks_of(shared.files() - files)
        assert lab.status().storage.used - used == pytest.approx(taken, rel=0.05)


def test_an_archive_of_a_study_is_judged_by_its_blocks_and_its_frames(start_server, tmp_path):
    server = start_server("serve", "--workers", 0, "--quota", 0.01)
    axicon.save(tiny(3), file := tmp_path / "tiny.uff")
    with server.client() as lab:
        lab.upload((study := lab.create_study("Small")).id, file)
        lab.export_study(study.id, file := tmp_path / "study.zip")
        with zipfile.ZipFile(file) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        manifest = json.loads(members["study.json"])
        manifest["study"]["recordings"][0]["n_frames"] = 50_000_000
        for change, cause in (
            ({f"c.{number}": b"a" for number in range(3000)}, r"this needs 12\.\d+ MB"),
            ({"study.json": json.dumps(manifest)}, "claims 50,000,000 frames"),
        ):
            with zipfile.ZipFile(file, "w") as archive:
                for name, content in (members | change).items():
                    archive.writestr(name, content)
            with pytest.raises(ServerError, match=cause):
                lab.import_study(file)


@pytest.mark.parametrize("route", ["recordings", "accept"])
def test_the_work_stops_when_its_sender_leaves(shared, tmp_path, route):
    """The readers are frozen, so they could hold both places for ever."""
    content = save_hollow(tmp_path / "slow.h5", 100_000).read_bytes()
    before = shared.files()
    with shared.client() as lab, shared.http() as api, contextlib.ExitStack() as senders:
        study, used, readers = lab.create_study("Left"), lab.status().storage.used, set()
        path, body, staged = f"/studies/{study.id}/recordings?name=a&axes={AXES}", content, []
        for _ in range(3):  # The third waits for a place.
            if route == "accept":
                staged.append(api.post("/imports?name=a", content=content).json()["id"])
                path = f"/imports/{staged[-1]}/accept"
                body = json.dumps({"options": {"axes": AXES}, "study_id": study.id}).encode()
            senders.enter_context(request(shared, "POST", path, body))
            if len(readers) < 2:
                (reader,) = eventually(lambda: readers_of(shared) - readers)
                reader.suspend()
                readers.add(reader)
        senders.close()
        eventually(lambda: not readers_of(shared) and shared.files() == before)
        for import_id in staged:
            api.delete(f"/imports/{import_id}").raise_for_status()
        eventually(lambda: lab.status().storage.used == used)
        assert lab.study(study.id).recordings == ()


def readers_of(server):
    """Return the processes that have a recording's original file open."""
    found = set()
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if process.pid != server.process.pid and any(
                file.path.startswith(f"{server.data_dir}/recordings/")
                for file in process.open_files()
            ):
                found.add(process)
    return found


def test_people_take_turns_at_the_places():
    async def play():
        turns, order, ends = Turns(2), [], asyncio.Semaphore(0)

        async def work(person):
            async with turns.place(person):
                order.append(person)
                await ends.acquire()

        tasks = [asyncio.create_task(work(person)) for person in "aaaaaabbxc"]
        await asyncio.sleep(0)
        tasks.pop(-2).cancel()
        assert order == ["a", "a"]
        for _ in tasks:
            ends.release()
            for _ in range(5):
                await asyncio.sleep(0)
        await asyncio.gather(*tasks)
        return "".join(order)

    assert asyncio.run(play()) == "aabcabaaa"


def test_a_body_that_stops_coming_is_refused_and_frees_its_place(start_server, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\n"
        "if 'serve' in sys.orig_argv:\n"
        "    from axicon_server import body_limit\n"
        "    body_limit.PATIENCE = 3.0\n"
    )
    server = start_server("serve", "--workers", 0, fresh=True, PYTHONPATH=tmp_path)
    with server.client() as lab, server.http() as api, contextlib.ExitStack() as stack:
        study, place = lab.create_study("Silent"), begin(api, "a.mat", 60_000)
        connections = [
            stack.enter_context(request(server, method, path, bytes(5000), 60_000, **headers))
            for method, path, headers in (
                ("POST", "/studies", {}),
                ("POST", "/auth/sign-in", {}),
                ("POST", "/imports?name=a", {}),
                ("POST", f"/studies/{study.id}/recordings?name=a", {}),
                ("POST", f"/stations/recordings/{'0' * 16}/frames", {}),
                ("PATCH", f"/{place}", BYTES | {"Upload-Offset": "0"}),
            )
        ]
        for connection in connections:
            with connection.getresponse() as answer:
                assert (answer.status, answer.will_close) == (408, True)
                assert "stopped coming" in json.load(answer)["detail"]
        assert (server.files(), list(server.data_dir.glob("scratch/*"))) == (set(), [])
        assert offset_of(api, place) == 5000
        assert lab.status().storage.used == pytest.approx(60_000, abs=8192)

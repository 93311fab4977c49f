"""The limits of docs/limits.md that no feature's own tests reach."""

import contextlib
import http.client
import json

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed

import axicon
from tests.lab import PASSWORD, Server, eventually

pytestmark = pytest.mark.slow

STUDY, NAMES = "/studies/{study}", [str(number) for number in range(1001)]


@pytest.fixture(scope="module")
def demo(tmp_path_factory, two_wires):
    with Server(
        "demo", two_wires, "--frame-rate", 1, data_dir=tmp_path_factory.mktemp("data")
    ) as server:
        server.scanner("demo")
        yield server


@pytest.fixture(scope="module")
def study(demo):
    with demo.client() as lab:
        return lab.create_study("Limits")


@pytest.mark.parametrize(
    ("request_line", "body", "limit"),
    [
        ("POST /studies", {"title": "a", "tags": NAMES[:51]}, "at most 50 items"),
        ("POST /studies", {"title": "a", "tags": ["a" * 51]}, "at most 50 characters"),
        (f"POST {STUDY}/notes", {"text": "a" * 10_001}, "at most 10000 characters"),
        (f"POST {STUDY}/links", {"days": 3651}, "3650"),
        ("POST /keys", {"days": 3651}, "3650"),
        ("POST /users", {"username": "a" * 65}, "at most 64 characters"),
        ("PUT /groups/any", {"members": NAMES}, "at most 1000 items"),
        ("PUT /me/password", {"old": PASSWORD, "new": "a" * 1025}, "8 to 1024 characters"),
        ("PUT /scanners/demo/control/watchers", {"usernames": NAMES[:201]}, "at most 200 items"),
        ("POST /scanners/demo/control/take", {"seconds": 3601}, "3600"),
        (f"GET /studies?text={'a' * 201}", None, "at most 200 characters"),
        ("GET /studies?limit=201", None, "200"),
        ("GET /jobs?limit=1001", None, "1000"),
        ("GET /audit?limit=1001", None, "1000"),
        (
            "POST /jobs",
            {"recording_id": "a", "recipe": {"mode": "color", "ensemble": 1025}},
            "1024",
        ),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_a_value_past_its_limit_is_refused_with_that_limit(demo, study, request_line, body, limit):
    with demo.http() as client:
        answer = client.request(*request_line.format(study=study.id).split(), json=body)
    assert answer.status_code == 422
    assert limit in answer.json()["detail"].replace(",", "")
    assert len(answer.text) < 400


def test_the_201st_preset_is_refused(demo):
    with demo.http() as client:
        answers = [
            client.post("/presets", json={"kind": "import", "name": name, "values": {}})
            for name in NAMES[:201]
        ]
    assert [answer.is_success for answer in answers] == [True] * 200 + [False]
    assert "The limit is 200 presets" in answers[-1].text


def begin(server, path, size):
    """Send a request's headers, and none of its body."""
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    headers = {"Authorization": f"Bearer {server.key}", "Content-Length": str(size)}
    connection.request("POST", f"/api/v1{path}", headers=headers)
    return contextlib.closing(connection)


def refusal(server, path, size):
    with begin(server, path, size) as connection, connection.getresponse() as answer:
        return answer.status, json.load(answer)["detail"]


@pytest.mark.parametrize(
    ("path", "size", "limit"),
    [
        ("/studies", 65_537, "a request's body is 65.54 kB"),
        ("/imports?name=a", 20_000_000_001, "an upload is 20 GB"),
        (f"/stations/recordings/{'0' * 16}/frames", 1_000_000_001, "a recording is 1 GB"),
    ],
)
def test_a_large_body_is_refused_before_any_of_it_is_sent(demo, path, size, limit):
    status, detail = refusal(demo, path, size)
    assert (status, limit in detail) == (413, True)


def test_the_17th_import_under_way_is_refused(demo):
    with contextlib.ExitStack() as stack:
        for _ in range(16):
            stack.enter_context(begin(demo, "/imports?name=a", 1))
        eventually(lambda: len(list(demo.data_dir.glob("scratch/*/*"))) == 16)
        expected = 429, "You have 16 imports or exports under way. Wait for one to end."
        assert refusal(demo, "/imports?name=a", 1) == expected


def test_too_many_envelopes_at_once_are_refused(demo, lab, study, cine):
    grid = {"x_min": -5e-3, "x_max": 5e-3, "dx": 1e-5, "z_min": 4e-3, "z_max": 12e-3, "dz": 5e-6}
    result = lab.wait(lab.submit(lab.upload(study.id, cine).id, {"grid": grid}).id)
    with demo.http() as client:
        answer = client.get(f"/results/{result.id}/envelopes")
    assert (answer.status_code, "Ask for 39 at a time" in answer.text) == (422, True)
    lab.delete_result(result.id)
    lab.purge(result.id)


def test_a_message_too_large_for_a_socket_closes_it(demo):
    def flood(socket):
        socket.send(bytes(2**24 + 1))
        list(socket)

    with demo.socket("scanners/demo/live") as socket, pytest.raises(ConnectionClosed):
        flood(socket)
    assert "Traceback" not in demo.output


@pytest.mark.parametrize(("suffix", "limit"), [("mat", "is 2 GB"), ("dcm", "holds 4 GB")])
def test_images_too_large_for_their_format_are_refused_unwritten(tmp_path, suffix, limit):
    axis = np.arange(1, 501) * 1e-4
    data = np.broadcast_to(np.complex64(1), (20_000, 500, 500))
    image = axicon.Image(data, axicon.Grid(x=axis, z=axis), frame_times=np.arange(20_000) / 100)
    with pytest.raises(axicon.TooLargeError, match=limit):
        axicon.save(image, tmp_path / f"images.{suffix}", peak=1)
    assert list(tmp_path.iterdir()) == []


def test_a_description_and_a_code_past_their_limits_are_refused(two_wires, tmp_path):
    (tmp_path / "long.toml").write_text(" " * 1_000_001)
    with pytest.raises(axicon.InputError, match="over 1 MB"):
        axicon.load(two_wires, description=tmp_path / "long.toml")
    with pytest.raises(axicon.InputError, match="up to 16,384 amplitudes"):
        axicon.Code(np.ones(16_385), 1e-8)

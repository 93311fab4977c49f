"""Frames and commands through a real server."""

import contextlib
import itertools
import json

import httpx2
import psutil
import pytest
from websockets.exceptions import ConnectionClosed

from axicon_client import ScannerOfflineError
from axicon_client._frames import decode
from tests.lab import Server, eventually, run

pytestmark = pytest.mark.slow


def next_frame(connection):
    connection.send("next")
    return decode(next(message for message in connection if isinstance(message, bytes)))


def test_a_slow_viewer_gets_the_newest_frame_and_delays_nobody(demo):
    with (
        demo.socket("scanners/demo/live") as slow,
        demo.socket("scanners/demo/live", max_queue=1, close_timeout=0) as deaf,
        demo.socket("scanners/demo/live") as quick,
    ):
        before = next_frame(slow).number
        numbers = []
        for _ in range(60):
            deaf.send("next")  # It asks for frames and never reads one.
            numbers.append(next_frame(quick).number)
        assert all(a < b for a, b in itertools.pairwise(numbers))
        assert next_frame(slow).number >= numbers[-1] >= before + 59


def test_frames_are_not_deflated(demo):
    with demo.socket("scanners/demo/live", compression="deflate") as connection:
        assert "Sec-WebSocket-Extensions" not in connection.response.headers


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ('{"depth": 20}', 422, "20000 mm, outside"),
        ('{"n_angles": 6}', 422, "outside this scanner's 1 to 5"),
        ('{"n_angles": 2.5}', 422, "n_angles is 2.5"),
        ('{"depth": NaN}', 422, "depth is nan"),
        ('{"method": "magic"}', 422, "method is 'magic'"),
        ('{"dpeth": 0.02}', 422, "no field called 'dpeth'"),
        ('{"depth": ', 422, "not valid JSON"),
        pytest.param(" " * 70_000, 413, "limit for a request", id="huge"),
    ],
)
def test_a_bad_command_is_refused_and_changes_nothing(demo, body, status, cause):
    before = demo.scanner("demo")
    answer = httpx2.patch(
        f"{demo.url}/api/v1/scanners/demo/settings",
        content=body,
        headers={"Authorization": f"Bearer {demo.key}", "Content-Type": "application/json"},
        trust_env=False,
    )
    assert answer.status_code == status
    assert cause in answer.text
    assert demo.scanner("demo") == before


@pytest.mark.parametrize("nonsense", ["{}", b"", b"\x02\0\0\0{}"])
def test_a_station_that_sends_nonsense_is_dropped(server, nonsense):
    report = {"type": "report", "scanner": {"id": "odd", "name": "Odd", "state": "scanning"}}
    with server.socket("stations") as station:
        station.send(json.dumps(report))
        station.send(nonsense)
        with pytest.raises(ConnectionClosed):
            station.recv(30)
    assert "malformed" in server.scanner("odd", "offline").message


def test_the_server_outlives_its_station_and_says_what_happened(two_wires, tmp_path):
    with Server("demo", two_wires, data_dir=tmp_path) as server, server.client() as lab:
        frames = lab.live("demo")
        next(frames)
        server.own_station().kill()
        with pytest.raises(ScannerOfflineError, match="station"):
            list(frames)
        eventually(lambda: "The station's process" in lab.scanners()[0].message)
        with pytest.raises(ScannerOfflineError, match="takes no commands"):
            lab.configure("demo", depth=0.02)
        assert "Traceback" not in server.output


@pytest.mark.parametrize("end", ["terminate", "kill"])
def test_no_child_outlives_its_server(two_wires, tmp_path, end):
    def is_gone(child):
        with contextlib.suppress(psutil.NoSuchProcess):
            return child.status() == psutil.STATUS_ZOMBIE
        return True

    with Server("demo", two_wires, data_dir=tmp_path, fresh=True) as server:
        server.scanner("demo")
        children = server.own_station(), server.own_worker()
        getattr(server.process, end)()
        eventually(lambda: all(map(is_gone, children)), 20)
        assert "Traceback" not in server.output


def test_the_demo_refuses_a_busy_port_and_a_bad_file_in_the_terminal(demo, tmp_path):
    for arguments, cause in ((["--port", demo.port], "is in use"), (["absent.mat"], "Cannot read")):
        result = run("demo", *arguments, "--data-dir", tmp_path)
        assert (result.returncode, result.stdout) == (1, "")
        assert cause in result.stderr

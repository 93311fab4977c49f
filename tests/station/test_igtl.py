"""OpenIGTLink, as pyigtl's own client sees it."""

import contextlib
import socket

import numpy as np
import pyigtl
import pytest

from tests.lab import eventually, free_port, run
from tests.scenes import MM, WIRES

pytestmark = pytest.mark.slow


@contextlib.contextmanager
def slicer(port):
    client = pyigtl.OpenIGTLinkClient("127.0.0.1", port)
    try:
        yield lambda: client.wait_for_message("Axicon", timeout=60)
    finally:
        client.stop()


def test_two_clients_get_calibrated_frames_while_a_third_reads_nothing(start_server, two_wires):
    server = start_server("demo", two_wires, "--igtl-port", port := free_port(), "--workers", 0)
    server.scanner("demo")
    with socket.socket() as stalled, server.client() as lab:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stalled.connect(("127.0.0.1", port))
        grid = next(lab.live("demo")).grid
        with slicer(port) as first, slicer(port) as second:
            # This is several times what the stalled client's buffers hold.
            count = 12_000_000 // np.prod(grid.shape)
            times = [(first().timestamp, second().timestamp) for _ in range(count)]
            assert (np.diff(times, axis=0) > 0).all()
            messages = first(), second()
    for message in messages:
        matrix, (image,) = message.ijk_to_world_matrix, message.image
        steps = np.diff(grid.x)[0], np.diff(grid.z)[0]
        assert np.diag(matrix)[:2] * MM == pytest.approx(steps, rel=1e-5)
        row, column = np.unravel_index(image.argmax(), grid.shape)
        place = (matrix @ (column, row, 0, 1))[:2] * MM
        assert min(np.hypot(*(place - wire[:2])) for wire in WIRES) < 0.2 * MM


def test_it_is_off_unless_asked_for_and_a_busy_port_is_named(demo, two_wires, tmp_path):
    station = eventually(demo.own_station)
    assert not [link for link in station.net_connections() if link.status == "LISTEN"]
    result = run("demo", two_wires, "--igtl-port", demo.port, "--data-dir", tmp_path, "--port", 0)
    assert f"Cannot listen for OpenIGTLink on 127.0.0.1, port {demo.port}" in result.stderr

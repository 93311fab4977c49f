"""OpenIGTLink, as pyigtl's own client sees it."""

import contextlib
import socket

import nibabel
import numpy as np
import pyigtl
import pytest

import axicon
from axicon_client._messages import FrameHeader
from axicon_station._igtl_message import image_message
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
        # Slicer takes the matrix as RAS. Its axial view has −R to the right, and −A downward.
        assert message.world_coordinate_system == "ras"
        assert -np.diag(matrix)[:2] * MM == pytest.approx(steps, rel=1e-5)
        row, column = np.unravel_index(image.argmax(), grid.shape)
        place = -(matrix @ (column, row, 0, 1))[:2] * MM
        assert min(np.hypot(*(place - wire[:2])) for wire in WIRES) < 0.2 * MM


def test_a_volume_has_pyigtls_checksum_and_lies_where_its_nifti_file_does(tmp_path):
    axes = {"x": (2, 0.5, 5), "y": (-4, 2, 3), "z": (10, 0.25, 4)}
    grid = axicon.Grid(**{a: MM * (s + d * np.arange(n)) for a, (s, d, n) in axes.items()})
    (pixels := np.zeros(grid.shape, np.uint8))[3, 0, 1] = 255
    header = FrameHeader(
        **{a: {"start": s * MM, "step": d * MM, "count": n} for a, (s, d, n) in axes.items()},
        **dict.fromkeys(("number", "revision", "age", "processing"), 0),
        scanner_id="demo",
        peak=1,
        step=0.5,
    )
    sent = image_message(header, pixels.tobytes(), 1_700_000_000.25)
    message = pyigtl.ImageMessage()
    message.unpack(message.parse_header(sent[:58]), sent[58:])
    assert message.timestamp == pytest.approx(1_700_000_000.25, abs=1e-6)
    assert int.from_bytes(sent[50:58]) == pyigtl.messages.CRC64(sent[58:])
    assert message.pack()[:34] == sent[:34]
    matrix, voxel = message.ijk_to_world_matrix, np.argwhere(message.image)[0][::-1]
    assert np.linalg.det(matrix) > 0

    axicon.save(axicon.Image(pixels[None].astype(np.complex64), grid), tmp_path / "a.nii")
    nifti = nibabel.load(tmp_path / "a.nii")
    for affine, index in ((matrix, voxel), (nifti.affine, np.argwhere(nifti.get_fdata())[0])):
        assert nibabel.affines.apply_affine(affine, index) == pytest.approx((-2.5, -10.75, 4))


def test_it_is_off_unless_asked_for_and_a_busy_port_is_named(demo, two_wires, tmp_path):
    station = eventually(demo.own_station)
    assert not [link for link in station.net_connections() if link.status == "LISTEN"]
    result = run("demo", two_wires, "--igtl-port", demo.port, "--data-dir", tmp_path, "--port", 0)
    assert f"Cannot listen for OpenIGTLink on 127.0.0.1, port {demo.port}" in result.stderr

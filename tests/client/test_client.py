import itertools
import socket

import numpy as np
import pytest

import axicon
from axicon_client import AccessError, Client, ServerError, UnreachableError
from tests.scenes import MM, WIRES, decibels, miss


def test_scanners_describes_the_replay(demo):
    with Client(demo.url, demo.key) as lab:
        (scanner,) = lab.scanners()
    assert (scanner.id, scanner.name, scanner.state) == ("demo", "Replay of wires.mat", "scanning")
    assert scanner.angles == pytest.approx(np.radians([-10, -5, 0, 5, 10]))


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "das", "f_number": 1.0, "apodization": "hann"}],
    ids=["default", "das"],
)
def test_each_live_frame_is_the_envelope_of_its_own_echoes(demo, two_wires, options):
    with Client(demo.link) as lab:
        scanner = lab.configure("demo", **options)
        lab.release_control("demo")
        frames = list(itertools.islice(lab.live("demo"), 10))
    expected = axicon.reconstruct(axicon.load(two_wires), frames[0].grid, **options).envelope
    assert len({frame.number for frame in frames}) == 10
    for frame in frames:
        truth = expected[frame.number % 2]
        seen = truth > 1e-4 * truth.max()
        assert (frame.data.dtype, frame.revision) == (np.float32, scanner.revision)
        assert np.abs(decibels(frame.data[seen] / truth[seen])).max() < 0.3
        assert max(miss(frame.data, frame.grid, wire) for wire in WIRES) < 0.15 * MM


def test_a_change_is_in_force_when_configure_returns(demo):
    with demo.client() as lab:
        scanner = lab.configure("demo", depth=np.float32(0.018), n_angles=3, sound_speed=1700)
        frame = next(lab.live("demo"))
    assert scanner.angles == pytest.approx(
        np.arcsin(np.sin(np.radians([-10, 0, 10])) * 1700 / 1540)
    )
    assert frame.grid.z[-1] == pytest.approx(0.018, abs=0.1 * MM)
    assert miss(frame.data, frame.grid, (-4 * MM, 12 * MM * 1700 / 1540)) < 0.5 * MM


@pytest.mark.parametrize("call", [Client.scanners, lambda lab: next(lab.live("demo"))])
def test_a_wrong_key_and_an_absent_server_are_told_apart(demo, call):
    with Client(demo.url, "wrong") as lab, pytest.raises(AccessError, match="key"):
        call(lab)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        with Client(url, demo.key) as lab, pytest.raises(UnreachableError, match=url):
            call(lab)


def test_an_unknown_scanner_is_named(demo):
    with demo.client() as lab:
        with pytest.raises(ServerError, match=r"no scanner 'a b\?'"):
            next(lab.live("a b?"))
        with pytest.raises(ServerError, match="no scanner 'other'"):
            lab.configure("other", depth=0.02)


def test_a_bad_address_value_or_key_is_refused_before_anything_is_sent():
    with pytest.raises(axicon.InputError, match="not a server's address"):
        Client("127.0.0.1:8470", "key")
    with (
        Client("http://127.0.0.1:8470", "key") as lab,
        pytest.raises(axicon.InputError, match="finite"),
    ):
        lab.configure("demo", f_number=np.nan)
    with pytest.raises(AccessError, match="malformed"):
        Client("http://127.0.0.1:8470", "key\r\nHost: other")

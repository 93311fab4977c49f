"""What a station makes of a bridge that misbehaves, and of the Verasonics function's."""

import contextlib
import signal
import socket
import struct

import numpy as np
import pytest

import axicon
from axicon_client import ServerError
from axicon_station import Sweep
from axicon_station._driver import open_driver
from axicon_station._drivers.bridge.messages import Hello
from tests.bridges import SHIPPED, BareBridge, vantage
from tests.files import POINT, save_workspace, verasonics
from tests.lab import eventually, free_port, run
from tests.scenes import MM, miss

pytestmark = pytest.mark.slow


def cut_off(bridge):
    bridge.send(bytes(100), bridge.pass_size, type="echoes", number=1)
    bridge.link.shutdown(socket.SHUT_WR)


FAULTS = [
    (cut_off, "was cut off, after 100 of"),
    (lambda b: b.send(b"", 2**32 - 1, type="echoes", number=1), "sent 4,294,967,295 bytes"),
    (lambda b: b.send(bytes(8), type="echoes", number=1), "sent 8 bytes with its echoes, where"),
    (lambda b: b.link.sendall(struct.pack("<4sII", b"AXB1", 2**31, 0)), "the limit is 4 MB"),
    (lambda b: b.link.sendall(b"GET / HTTP/1.1\r\n"), "not an Axicon bridge"),
    (lambda b: b.send(type="echoes", number="one"), "malformed message"),
    (lambda b: b.send(bytes(b.pass_size), type="echoes", number=0), "numbers did not rise"),
    (lambda b: b.send(type="fault", message="<b>Too hot</b>"), "failed: <b>Too hot</b>"),
]


def test_a_bad_message_is_refused_and_the_station_carries_on(server):
    port = free_port()
    with server.station("--driver", "bridge", "--set", f"port={port}"), server.client() as lab:
        eventually(
            lambda: [s for s in lab.scanners() if f"dial 127.0.0.1, port {port}" in s.message]
        )
        for place, (fault, cause) in enumerate(FAULTS):
            with BareBridge(port) as bridge:
                assert server.scanner("bridge", "stopped").settings.voltage == (7 if place else 5)
                lab.configure("bridge", voltage=7)
                lab.start("bridge")
                recording = lab.record("bridge", reconstruct=False)
                bridge.send(
                    np.ones(bridge.pass_size // 2, "<i2").tobytes(), type="echoes", number=0
                )
                assert next(lab.live("bridge")).number == place
                fault(bridge)
                assert bridge.hung_up.wait(20)
            eventually(lambda cause=cause: cause in lab.scanners()[0].message, 20)
            recording = lab.wait_for_recording(recording.id)
            assert (recording.state, recording.n_frames) == ("interrupted", 1)
            assert cause in recording.message
        with BareBridge(port, voltage=500):
            eventually(lambda: "refused. voltage would be 500 V" in lab.scanners()[0].message, 20)
        with pytest.raises(ServerError, match="Waiting for a bridge"):
            eventually(lambda: "Waiting" in lab.scanners()[0].message and lab.start("bridge"))


@pytest.mark.parametrize("options", [{}, {"mode": "BS100BW", "mux": True}])
def test_a_verasonics_streams_and_falls_silent_without_its_station(
    server, tmp_path, options, record_property
):
    port = free_port()
    with (
        vantage(tmp_path, port, **options) as hardware,
        server.station("--driver", "verasonics", "--set", f"port={port}") as station,
        server.client() as lab,
    ):
        assert server.scanner("verasonics", "stopped").name == "Verasonics with L11-5v"
        for settings, cause in (({"voltage": 46}, "1.6 to 45 V"), ({"cycles": 3}, "cannot be set")):
            with pytest.raises(ServerError, match=cause):
                lab.configure("verasonics", **settings)
        assert {value for _, value in hardware.events("firing")} == {"0"}
        assert hardware.events("other")[-1][1] == "1.6"
        lab.configure("verasonics", voltage=20, time_gain=[10, 40])
        lab.start("verasonics")
        frame = next(lab.live("verasonics"))
        record_property("miss_mm", error := miss(frame.data, frame.grid, POINT) / MM)
        assert error < 0.2
        assert (hardware.volts, hardware.events("gain")[-1][1]) == (20, "256-1023")
        first = lab.wait_for_recording(
            lab.record("verasonics", last_seconds=60, reconstruct=False).id
        )
        assert lab.echoes(first.id).samples[0].any()

        record_property("stop", delay := hardware.time_to_off(lambda: lab.stop("verasonics")))
        assert delay < 2
        lab.start("verasonics")
        lose = (
            station.process.kill if options else lambda: station.process.send_signal(signal.SIGSTOP)
        )
        try:
            record_property("station_lost", delay := hardware.time_to_off(lose))
        finally:
            station.process.kill()
        assert delay < 2
        eventually(lambda: hardware.events("firing")[-1][1] == "0", 10)


def test_a_verasonics_script_with_a_second_voltage_is_refused(tmp_path):
    workspace = verasonics()
    workspace["frameShape"] = np.array(workspace.pop("RcvData")[0].shape[:2])
    workspace["SeqControl"].append({"command": "setTPCProfile", "argument": 5})
    saved = save_workspace(tmp_path / "push.mat", workspace).read_bytes()
    with contextlib.closing(open_driver("verasonics", {"port": free_port()})) as driver:
        hello = Hello(type="hello", name="Vantage", sweep=Sweep(voltage=1.6))
        with pytest.raises(axicon.InputError, match=r"SeqControl\(4\) changes to TPC profile 5"):
            driver._learn(hello, saved)


def test_the_bridges_are_copied_out_and_an_edited_one_is_kept(tmp_path):
    folder = tmp_path / "bridges"
    assert run("bridges", folder).returncode == 0
    assert (folder / "axicon_send.m").read_bytes() == (SHIPPED / "axicon_send.m").read_bytes()
    (folder / "us4us_bridge.py").write_text("mine")
    assert "is there already" in run("bridges", folder).stderr
    assert (folder / "us4us_bridge.py").read_text() == "mine"

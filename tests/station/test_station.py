"""`axicon station`, as a real process that dials a real server."""

import contextlib
import os
import signal
import time

import pytest

from axicon_client import ServerError
from tests.lab import Server, eventually, run
from tests.network import Wire

pytestmark = pytest.mark.slow


def test_it_redials_a_server_that_restarts(server, two_wires, tmp_path):
    with server.station("--driver", "replay", "--file", two_wires, "--id", "room-2"):
        server.scanner("room-2")
        with server.client() as lab:
            settings = lab.configure("room-2", n_angles=3).settings
        server.stop()
        with Server("serve", data_dir=tmp_path / "data", port=server.port) as again:
            assert again.scanner("room-2").settings == settings
            with again.client() as lab:
                assert next(lab.live("room-2")).data.any()


def test_a_refused_sweep_leaves_the_scan_running(server, flaky_station):
    with flaky_station(), server.client() as lab:
        before = server.scanner("flaky")
        with pytest.raises(ServerError, match="overheat"):
            lab.configure("flaky", n_angles=2)
        assert server.scanner("flaky") == before
        assert lab.configure("flaky", n_angles=3).settings.n_angles == 3
        assert next(lab.live("flaky")).data.any()
        with pytest.raises(ServerError, match="failed during the change"):
            lab.configure("flaky", voltage=13)
        assert server.scanner("flaky").settings.n_angles == 3


def test_a_drivers_fault_stops_the_scanner_and_reaches_the_viewers(server, flaky_station, tmp_path):
    with flaky_station() as station, server.client() as lab:
        server.scanner("flaky")
        lab.configure("flaky", n_angles=4)
        assert "the USB cable fell out" in server.scanner("flaky", "failed").message
        assert station.process.wait(30) == 1
        assert "Traceback" not in station.output
    assert (tmp_path / "stopped").exists()
    with flaky_station():
        assert server.scanner("flaky").message == ""


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot ask a process to end")
def test_a_station_that_is_asked_to_end_stops_even_a_hung_scanner(server, flaky_station, tmp_path):
    with flaky_station(), server.client() as lab:
        server.scanner("flaky")
        lab.configure("flaky", n_angles=5)
    assert server.scanner("flaky", "offline").message == "The station was stopped."
    assert (tmp_path / "stopped").exists()


@pytest.mark.parametrize("n_angles", [4, 5], ids=["fails", "hangs"])
def test_real_hardware_is_stopped_when_its_driver_fails_or_hangs(
    server, flaky_station, tmp_path, n_angles, record_property
):
    with flaky_station("--set", "simulated=false"), server.client() as lab:
        server.scanner("flaky", "stopped")
        lab.configure("flaky", n_angles=n_angles)
        begun = time.time()
        with contextlib.suppress(ServerError):
            lab.start("flaky")
            begun = time.time()
            assert lab.stop("flaky").state == "stopped"
            with pytest.raises(ServerError, match="has hung"):
                lab.start("flaky")
        assert server.scanner("flaky", "failed" if n_angles == 4 else "stopped")
        record_property("seconds", delay := float((tmp_path / "stopped").read_text()) - begun)
        assert delay < 2


@pytest.mark.skipif(os.name == "nt", reason="Windows has neither signal")
def test_real_hardware_waits_under_a_low_ceiling_and_stops_with_its_terminal(
    server, flaky_station, tmp_path
):
    with flaky_station("--set", "simulated=false") as station, server.client() as lab:
        server.scanner("flaky", "stopped")
        lab.start("flaky")
        assert not (tmp_path / "stopped").exists()
        station.process.send_signal(signal.SIGTSTP)
        station.process.send_signal(signal.SIGHUP)
        assert station.process.wait(20) == 0
        assert (tmp_path / "stopped").exists()
        server.scanner("flaky", "offline")
        with flaky_station("--set", "simulated=false", "--max-voltage", 0.5):
            assert server.scanner("flaky", "stopped").settings.voltage == 1
            with pytest.raises(ServerError, match=r"ceiling of 0\.5 V"):
                lab.start("flaky")


def test_a_simulated_scanner_pauses_while_it_has_no_server(server, flaky_station, tmp_path):
    with Wire(server.port) as wire, flaky_station("--server", wire.url), server.client() as lab:
        server.scanner("flaky")
        wire.dead, begun = True, time.time()
        stopped = eventually(lambda: (path := tmp_path / "stopped").exists() and path.read_text())
        assert float(stopped) - begun < 2
        wire.dead = False
        eventually(lambda: not (tmp_path / "stopped").exists())
        assert next(lab.live("flaky")).data.any()


def test_a_scanner_that_does_not_open_gets_a_message(flaky_station):
    with flaky_station("--set", "name=") as station:
        assert station.process.wait(60) == 1
        assert station.output.startswith("Error: The flaky driver cannot open its scanner: OSError")


def test_a_taken_id_and_a_wrong_key_end_the_station(server, flaky_station, tmp_path):
    with flaky_station():
        server.scanner("flaky")
        for variables, cause in (({}, "id flaky is taken"), ({"AXICON_KEY": "old"}, "or revoked")):
            with flaky_station(AXICON_SPOOL_DIR=tmp_path / "other", **variables) as second:
                assert second.process.wait(60) == 1
                assert cause in second.output
                assert "Trying again" not in second.output
        with server.client() as lab:
            assert next(lab.live("flaky")).data.any()


@pytest.mark.parametrize(
    ("arguments", "key", "cause"),
    [
        ("--driver simulated", "", "Set AXICON_KEY"),
        ("--driver ula-op", "k", "only bridge, replay, simulated, us4us, verasonics"),
        ("--driver us4us --set port=0", "k", "from 1 to 65535"),
        ("--driver replay", "k", "'file'"),
        ("--driver simulated --pitch 0.3", "k", "'pitch'"),
        ("--driver simulated --frame-rate 0", "k", "frame_rate must be"),
        ("--driver simulated --id a/b", "k", "letters, digits"),
    ],
)
def test_bad_options_are_named(demo, arguments, key, cause):
    result = run("station", "--server", demo.url, *arguments.split(), AXICON_KEY=key)
    assert result.returncode == 1
    assert cause in result.stderr

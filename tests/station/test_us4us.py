"""The shipped us4us bridge, a real station and a real server, and every way of stopping them."""

import contextlib
import signal
from types import SimpleNamespace

import numpy as np
import pytest

import axicon
from axicon_client import ScannerOfflineError, ServerError
from tests.bridges import us4us
from tests.lab import Server, eventually, free_port
from tests.network import Wire
from tests.scenes import MM, grid_mm, miss

pytestmark = pytest.mark.slow

POINT = 6 * MM, 25 * MM
USUAL = {
    "scheme": "plane",
    "n_angles": 1,
    "angle_span": 0,
    "angles": [],
    "coding": "plain",
    "ensemble": 1,
    "chain": [],
    "cycles": 2,
    "voltage": 20,
    "pulse_interval": 200e-6,
    "record_depth": 0.04,
}


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("us4us"), free_port()
    with contextlib.ExitStack() as stack:
        hardware = stack.enter_context(us4us(folder, port))
        server = stack.enter_context(Server("serve", "--workers", 0, data_dir=folder / "data"))
        wire = stack.enter_context(Wire(server.port))

        def station():
            options = "--driver", "us4us", "--set", f"port={port}", "--max-voltage", 60
            return stack.enter_context(server.station("--server", wire.url, *options))

        lab = stack.enter_context(server.client())
        rig = SimpleNamespace(hardware=hardware, server=server, wire=wire, lab=lab, port=port)
        rig.station, rig.new_station = station(), station
        assert "until someone starts" in server.scanner("us4us", "stopped").message
        assert (hardware.events("start"), hardware.volts) == ([], 0)
        yield rig


@pytest.fixture
def lab(rig):
    """Return a client of the scanner, which is stopped and has its usual settings."""
    eventually(lambda: rig.lab.scanners()[0].state in ("scanning", "stopped"))
    rig.lab.stop("us4us")
    rig.lab.set_ceiling("us4us", None)
    rig.lab.configure("us4us", **USUAL)
    return rig.lab


def recorded(lab, **options):
    recording = lab.wait_for_recording(lab.record("us4us", reconstruct=False, **options).id)
    assert recording.state == "complete", recording.message
    return lab.echoes(recording.id)


@pytest.mark.parametrize(
    "settings",
    [
        {"angles": [np.radians(12)]},
        {"angles": [np.radians(-6)], "cycles": 4},
        {"n_angles": 3, "angle_span": 0.3, "coding": "inversion"},
        {"scheme": "diverging", "angles": [0.2]},
    ],
)
def test_a_steered_point_off_the_centre_is_in_its_place(rig, lab, settings, record_property):
    assert rig.hardware.events("numpy")[0][1].startswith("1.")
    lab.configure("us4us", **settings)
    lab.start("us4us")
    echoes, grid = recorded(lab, n_frames=1), grid_mm((0, 12), (19, 31))
    image = axicon.reconstruct(echoes, grid, harmonic="off")
    record_property("miss_mm", error := miss(image.data[0], grid, POINT) / MM)
    assert error < 0.1
    assert not echoes.samples[:, :, 17].any()  # ARRUS masks that channel.
    assert not echoes.samples[..., 0].any()
    assert echoes.setup.pulse_interval == pytest.approx(400e-6)  # It is fired twice.
    assert "Fired with 20 V" in echoes.assumptions[-1]


def test_the_voltage_and_the_gain_reach_the_hardware(rig, lab):
    lab.start("us4us")
    low = next(lab.live("us4us")).data.max()
    lab.configure("us4us", voltage=40, time_gain=[20, 30, 50])
    assert next(lab.live("us4us")).data.max() == pytest.approx(2 * low, rel=0.02)
    assert (rig.hardware.volts, rig.hardware.events("gain")[-1][1]) == (40, "20-50")


def test_a_burst_is_read_out_in_order_and_the_live_view_returns(lab):
    lab.start("us4us")
    echoes = recorded(lab, n_frames=4, burst=True)
    peaks = np.abs(echoes.samples).max(axis=(1, 2, 3))
    assert peaks[0] / peaks == pytest.approx([1, 2, 3, 4], rel=0.02)
    assert np.diff(echoes.frame_times) == pytest.approx(400e-6, rel=1e-4)
    assert np.abs(recorded(lab, n_frames=2).samples).max(axis=(1, 2, 3)) == pytest.approx(peaks[0])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (
            {"scheme": "array_beams", "n_angles": 3, "angle_span": 0.2},
            "only on or off.*sine and cos",
        ),
        ({"scheme": "square_beams", "wavenumbers": [2000]}, "only on or off.*sine and cosine"),
        ({"voltage": 80}, "80 V, outside this scanner's 5 to 75 V"),
        ({"voltage": 70}, "ceiling of 60 V"),
        ({"voltage": 20.5}, "whole number of volts"),
        ({"frequency": 9e6}, "9 MHz, outside this scanner's 2 to 8 MHz"),
        ({"cycles": 33}, "0.5 to 32"),
        ({"cycles": 16}, "1.6 %, past this scanner's 1 %"),
        ({"pulse_interval": 30e-6}, "35 to 1e\\+06 µs"),
        ({"pulse_interval": 50e-6}, "round trip to 40.02 mm, 51.97 µs"),
        ({"time_gain": [20, 60]}, "14 to 54 dB"),
        ({"frequency": 8e6, "coding": "inversion", "record_depth": 0.3}, "64 to 16384"),
        ({"angles": [0.78]}, "past this scanner's 16.96 µs"),
        ({"n_angles": 100, "ensemble": 11}, "1024 transmits a pass, not 1100"),
        ({"n_angles": 128, "ensemble": 8, "record_depth": 0.15}, "memory of 1 GB"),
        ({"n_angles": 100, "ensemble": 6}, "ARRUS refused.*number of firings"),
        ({"coding": "golay"}, "only plain, inversion"),
        ({"trigger": "ecg"}, "no trigger 'ecg'"),
    ],
)
def test_a_sequence_past_a_limit_is_refused_before_anything_fires(rig, lab, settings, cause):
    before, starts = lab.scanners()[0], rig.hardware.events("start")
    with pytest.raises(ServerError, match=cause):
        lab.configure("us4us", **settings)
    assert (lab.scanners()[0], rig.hardware.events("start")) == (before, starts)
    assert not rig.hardware.volts


def test_a_refusal_leaves_a_running_scanner_as_it_was(rig, lab):
    lab.start("us4us")
    fired = len(rig.hardware.events("start"))
    with pytest.raises(ServerError, match="5 to 75 V"):
        lab.configure("us4us", voltage=80)
    with pytest.raises(ServerError, match=r"memory of 1 GB. It holds 3,4\d\d frames"):
        lab.record("us4us", n_frames=5000, burst=True)
    assert (len(rig.hardware.events("start")), rig.hardware.volts) == (fired, 20)


def test_a_start_outlasts_a_supply_that_is_slow_to_settle(rig, lab):
    (slow := rig.hardware.folder / "slow").touch()
    try:
        lab.start("us4us")
    finally:
        slow.unlink()
    assert recorded(lab, n_frames=1).samples.any()


def stop_at_the_second_try(rig):
    (rig.hardware.folder / "stuck").touch()
    with contextlib.suppress(ServerError):
        rig.lab.stop("us4us")


def lose_the_server(rig):
    rig.wire.dead = True


def overflow(rig):
    (rig.hardware.folder / "overflow").touch()


@pytest.mark.parametrize(
    ("condition", "cause"),
    [
        (lambda rig: rig.lab.stop("us4us"), "admin stopped"),
        (lambda rig: rig.lab.release_control("us4us"), "Nobody has control"),
        (
            lambda rig: rig.lab.set_ceiling("us4us", 15),
            "20 V is above this scanner's ceiling of 15",
        ),
        (lose_the_server, "lost the server"),
        (lambda rig: rig.server.process.kill(), "lost the server"),
        (overflow, "until someone starts"),
        (stop_at_the_second_try, "until someone starts"),
        (lambda rig: rig.station.process.send_signal(signal.SIGSTOP), "until someone starts"),
        (lambda rig: rig.station.process.kill(), "until someone starts"),
        (lambda rig: rig.station.process.terminate(), "until someone starts"),
    ],
    ids=[
        "stop",
        "lease given up",
        "ceiling",
        "network dead",
        "server killed",
        "driver fault",
        "stop fails once",
        "station frozen",
        "station killed",
        "station ended",
    ],
)
def test_the_voltage_goes_off_within_two_seconds_and_stays_off(
    rig, lab, condition, cause, record_property
):
    lab.start("us4us")
    next(lab.live("us4us"))
    fired = len(rig.hardware.events("start"))
    try:
        record_property("seconds", delay := rig.hardware.time_to_off(lambda: condition(rig)))
    finally:
        rig.wire.dead = False
        (rig.hardware.folder / "overflow").unlink(missing_ok=True)
        rig.station.process.send_signal(signal.SIGCONT)
        if rig.server.process.poll() is not None:
            rig.server.restart()
    assert delay < 2

    def has_settled():
        if rig.station.process.poll() is not None:
            rig.station = rig.new_station()
        return [s for s in lab.scanners() if s.state == "stopped" and cause in s.message]

    eventually(has_settled)
    assert len(rig.hardware.events("stop")) == len(rig.hardware.events("start")) == fired
    assert not rig.hardware.volts


def test_the_voltage_goes_off_when_the_lease_runs_out(rig, lab, record_property):
    lab.start("us4us")
    recording = lab.record("us4us", reconstruct=False)
    delay = rig.hardware.time_to_off(lambda: lab.take_control("us4us", seconds=2)) - 2
    record_property("seconds", delay)
    assert 0 < delay < 2
    assert "Nobody has control" in lab.wait_for_recording(recording.id).message
    with pytest.raises(ScannerOfflineError, match="Start it first"):
        lab.record("us4us")


def test_the_ceiling_outlasts_a_restart_and_holds_a_start(rig, lab):
    assert lab.set_ceiling("us4us", 15).ceiling == 15
    rig.server.restart()
    assert rig.server.scanner("us4us", "stopped").ceiling == 15
    with pytest.raises(ServerError, match="ceiling of 15 V"):
        lab.start("us4us")
    assert not rig.hardware.volts
    lab.configure("us4us", voltage=15)
    assert (lab.start("us4us").state, rig.hardware.volts) == ("scanning", 15)
    assert lab.set_ceiling("us4us", 100).ceiling == 60


def test_the_voltage_goes_off_when_the_bridges_terminal_closes(rig, lab):
    """It ends the bridge, so it comes last."""
    lab.start("us4us")
    rig.hardware.process.send_signal(signal.SIGTSTP)
    assert rig.hardware.time_to_off(lambda: rig.hardware.process.send_signal(signal.SIGHUP)) < 2

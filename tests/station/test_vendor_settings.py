"""The shipped bridges, where the vendor's own settings and controls bear on them."""

import contextlib
import json
import socket

import numpy as np
import pytest

import axicon
from axicon_station import ScannerLostError
from axicon_station._checks import checked_program
from axicon_station._driver import open_driver
from tests.bridges import BareBridge, us4us, vantage
from tests.files import POINT
from tests.lab import eventually, free_port
from tests.scenes import MM, grid_mm, miss

pytestmark = pytest.mark.slow


def connect(driver):
    def attempt():
        with contextlib.suppress(ScannerLostError):
            driver.open()
            return True

    eventually(attempt)


def fire(driver, **settings):
    """Start the scanner, and return its first pass."""
    sweep = driver.default_sweep.model_copy(update=settings)
    program = driver.load(checked_program(driver, sweep, None))
    driver.start()
    return axicon.Acquisition(program.setup, eventually(driver.read).samples[None])


@contextlib.contextmanager
def rig(name, start):
    with (
        contextlib.closing(open_driver(name, {"port": (port := free_port())})) as driver,
        start(port) as hardware,
    ):
        connect(driver)
        yield driver, hardware


def configured_us4us(folder, *arguments, **settings):
    (folder / "settings.json").write_text(json.dumps(settings))
    return rig("us4us", lambda port: us4us(folder, port, *arguments))


@pytest.mark.parametrize(
    ("settings", "limits", "usual"),
    [
        ({"lna": 18, "pga": 24}, (2, 42), "12-32"),
        ({"lna": 12, "pga": 24}, (0, 36), "6-26"),
        ({"dtgc": 12}, (14, 54), "24-44"),
    ],
)
def test_a_us4us_has_the_gains_of_its_amplifiers(tmp_path, settings, limits, usual):
    with configured_us4us(tmp_path, **settings) as (driver, hardware):
        assert driver.capabilities.time_gain == limits
        assert any("Digital attenuation is off" in text for text in driver.assumptions)
        for gains in ((), limits):
            assert fire(driver, time_gain=gains).samples.any()
            driver.stop()
        assert [gain for _, gain in hardware.events("gain")] == [usual, "{}-{}".format(*limits)]
        with pytest.raises(axicon.InputError, match="{} to {} dB".format(*limits)):
            fire(driver, time_gain=(limits[1] + 1,))


@pytest.mark.parametrize(
    ("probe", "arguments", "megahertz", "doubt"),
    [
        ("c4-2", (), 3, "from its name"),
        ("L3-9i-D", (), 6, "from its name"),
        ("5L128", (), 5, "from its name"),
        ("sl1543", (), 5.5, "may be far off"),
        ("c4-2", ("--frequency", "2.5"), 2.5, None),
    ],
)
def test_a_us4us_probe_starts_in_its_own_band(tmp_path, probe, arguments, megahertz, doubt):
    with configured_us4us(tmp_path, *arguments, probe=probe, band=(1e6, 10e6)) as (driver, _):
        assert driver.default_sweep.frequency == driver.probe.center_frequency == megahertz * 1e6
        doubts = [text for text in driver.assumptions if "--frequency" in text]
    assert [doubt in text for text in doubts] == [True] * bool(doubt)


RANGE_SLIDER = """
for n = 1:numel(Receive), Receive(n).endDepth = Receive(n).startDepth + 55; end
Control = struct('Command', 'update&Run', 'Parameters', {{'Receive', 'TGC'}});
"""
UPDATE_TX = "Control = struct('Command', 'update&Run', 'Parameters', {{'TX'}});"


def test_a_control_in_vsx_stops_the_scan_and_spoils_no_frame(tmp_path):
    def move(callback):
        (tmp_path / "draft").write_text(callback)
        (tmp_path / "draft").replace(tmp_path / "callback")

    def read_on(first):
        while True:
            if echoes := driver.read():
                assert np.array_equal(echoes.samples, first.samples[0])

    with rig("verasonics", lambda port: vantage(tmp_path, port)) as (driver, hardware):
        for callback, cause in (
            (RANGE_SLIDER, "Receive"),
            (f"TX(1).Delay += 1; {UPDATE_TX}", "TX"),
            (f"TX(2).Apod(1:4) = 0; {UPDATE_TX}", "TX.Apod"),
            ("setTpcProfileHighVoltage(40, 1);", "The voltage"),
            ("TGC.CntrlPts(3) = 7;", "The gain"),
        ):
            first = fire(driver, voltage=20, time_gain=(10, 40))
            if cause == "TX":  # The range has changed, and the station has followed.
                grid = grid_mm(*((at / MM - 3, at / MM + 3) for at in POINT))
                assert first.samples.shape[3] == 440
                assert miss(axicon.reconstruct(first, grid).data[0], grid, POINT) < 0.2 * MM
            move(callback)
            with pytest.raises(ScannerLostError, match=f"{cause} was changed in VSX"):
                read_on(first)
            connect(driver)
            assert (hardware.volts, hardware.events("firing")[-1][1]) == (0, "0")
        assert sorted(np.count_nonzero(t.weights == 0) for t in first.setup.transmits) == [0, 0, 4]


@pytest.mark.parametrize(("windows", "longest"), [("java", 0.05), ("no java", 2)])
def test_on_windows_a_verasonics_is_silenced_before_it_dials(tmp_path, windows, longest):
    with vantage(tmp_path, free_port(), windows=windows) as hardware:
        first, _ = eventually(lambda: hardware.events("blocked"))[0]
        assert hardware.events("volts")[0][0] <= first
        assert [(when <= first, on) for when, on in hardware.events("firing")] == [(True, "0")]
        if windows == "java":
            eventually(lambda: len(hardware.events("blocked")) > 1)
        else:  # VSX gets on with its work before the next try.
            (tmp_path / "callback").write_text("note('slider');")
            eventually(lambda: hardware.events("slider"))
            assert len(hardware.events("blocked")) == 1
        assert {float(seconds) for _, seconds in hardware.events("blocked")} == {longest}


def test_a_check_that_the_station_listens_is_not_taken_for_a_bridge():
    with contextlib.closing(open_driver("bridge", {"port": (port := free_port())})) as driver:
        socket.create_connection(("127.0.0.1", port)).close()
        with BareBridge(port):
            driver.open()
            assert driver.name == "Bare"

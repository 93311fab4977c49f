"""The viewer in Chromium, against real servers and stations."""

import re

import numpy as np
import pytest
import scipy.ndimage
from playwright.sync_api import expect

from tests.lab import Server, eventually
from tests.scenes import MM, WIRES, miss
from tests.web.console import Console


def assert_shown_at(console, wires, within):
    grey, grid = console.ruled()
    blurred = scipy.ndimage.gaussian_filter(grey, 3)  # A wire's middle may be saturated.
    assert max(miss(blurred, grid, wire) for wire in wires) < within
    assert grid.x[1] - grid.x[0] == pytest.approx(grid.z[1] - grid.z[0], rel=0.005)


@pytest.mark.parametrize("window", [(1280, 900), (900, 600)])
def test_the_rulers_measure_the_image_at_its_true_aspect(page, demo, window):
    page.set_viewport_size({"width": window[0], "height": window[1]})
    assert_shown_at(Console(page, demo), WIRES, 0.2 * MM)


def test_the_real_phantom_is_shown(page, recorded, tmp_path):
    with Server("demo", recorded("RFdata1.mat"), data_dir=tmp_path) as server:
        assert_shown_at(
            Console(page, server), [(2 * MM, 42.2 * MM), (2 * MM, 61.55 * MM)], 0.4 * MM
        )
        expect(page.locator("aside")).to_contain_text("No centre frequency is stored")


def test_the_simulated_scan_starts_with_eleven_angles(page, tmp_path, echo_cache):
    with Server("demo", "--cache-dir", echo_cache, data_dir=tmp_path) as server:
        assert_shown_at(Console(page, server), [(0, 30 * MM), (-10 * MM, 60 * MM)], 0.4 * MM)
        expect(page.locator("aside")).to_contain_text("11 plane waves")


@pytest.mark.parametrize(
    ("label", "value", "setting", "expected"),
    [
        ("Angles", 1, "n_angles", 1),
        ("Angle span", 10, "angle_span", np.radians(10)),
        ("Depth", 18, "depth", 0.018),
        ("Sound speed", 1400, "sound_speed", 1400),
        ("F-number", 3, "f_number", 3),
        ("Delay-and-sum", None, "method", "das"),
        ("Hann", None, "apodization", "hann"),
    ],
)
def test_a_control_reaches_the_scanner_and_changes_the_image(
    page, demo, label, value, setting, expected
):
    def picture(parity):
        """The file's two frames differ in their noise, so compare like with like."""
        number, pixels = page.evaluate(
            "() => { const c = document.querySelector('canvas');"
            "return [Number(c.dataset.frame), c.toDataURL()] }"
        )
        return number % 2 == parity and pixels

    console = Console(page, demo)
    before = eventually(lambda: picture(0))
    console.set(label, value)
    eventually(lambda: getattr(demo.scanner("demo").settings, setting) == pytest.approx(expected))
    console.wait_for_frames()
    assert eventually(lambda: picture(0)) != before


def test_a_wrong_sound_speed_moves_the_wires(page, demo):
    console = Console(page, demo)
    console.set("Sound speed", 1640)
    eventually(lambda: demo.scanner("demo").settings.sound_speed == 1640)
    console.wait_for_frames()
    assert_shown_at(console, [(x, z * 1640 / 1540) for x, z in WIRES], 0.4 * MM)


def test_freeze_holds_this_screen_only(page, demo):
    console = Console(page, demo)
    page.get_by_role("button", name="Reset").click()  # It must not keep the space bar.
    console.freeze()
    held = console.frame_number()
    with demo.client() as lab:
        lab.configure("demo", n_angles=3)
        next(frame for frame in lab.live("demo") if frame.number > held + 10)
    assert console.frame_number() == held
    expect(page.locator("aside")).to_contain_text("5 plane waves")
    page.get_by_role("button", name="Freeze").click()
    console.wait_for_frames()
    assert console.frame_number() > held + 10


def test_gain_dynamic_range_and_time_gain_act_in_decibels(page, demo):
    console = Console(page, demo)
    console.freeze()
    console.set("Dynamic range", 100)
    wide = console.grey()
    middling = (wide > 140) & (wide < 190)
    console.set("Gain", 10)
    assert np.median((console.grey() - wide)[middling]) == pytest.approx(25.5, abs=1.5)
    console.set("Gain", 0)
    console.set("Dynamic range", 50)
    narrow = console.grey()
    assert np.median(((255 - narrow) / (255 - wide + 1e-9))[middling]) == pytest.approx(2, abs=0.1)
    page.get_by_role("group", name="Time-gain").get_by_role("slider").last.fill("20")
    raised = console.grey() - narrow
    assert not raised[: len(raised) // 2].any()
    assert raised[-30:].mean() > 20


def test_the_readout_gives_rate_latency_and_drops(page, two_wires, tmp_path):
    with Server("demo", two_wires, "--frame-rate", 500, data_dir=tmp_path) as server:
        Console(page, server)  # No screen keeps up with this scanner.
        expect(page.locator(".readout")).to_have_text(
            re.compile(r"Frame rate[1-9][\d.]+ /sLatency[\d.]+ ms.*Dropped[1-9]\d+$")
        )


def test_it_says_that_it_reconnects_and_does(page, two_wires, tmp_path):
    with Server("demo", two_wires, data_dir=tmp_path) as server:
        console = Console(page, server)
    expect(page.get_by_role("alert")).to_contain_text("Reconnecting")
    with Server("demo", two_wires, data_dir=tmp_path, port=server.port):
        console.wait_for_frames()
        expect(page.get_by_role("alert")).to_have_count(0)


def test_it_says_that_the_station_died(page, two_wires, tmp_path):
    with Server("demo", two_wires, data_dir=tmp_path) as server:
        Console(page, server)
        server.own_station().kill()
        for _ in range(2):
            expect(page.get_by_role("alert")).to_contain_text("The station's process")
            page.reload()


def test_a_hung_scanner_is_not_called_live(page, server, flaky_station):
    with flaky_station():
        console = Console(page, server)
        console.set("Angles", 5)
        expect(page.locator(".notice")).to_contain_text("No new frame for")
        expect(console.state).to_have_text("Waiting")


def test_a_drivers_words_are_shown_as_text(page, server, flaky_station):
    server.sign_in(page)
    page.goto(server.url)
    expect(page.locator(".notice")).to_contain_text("No scanner is connected")
    with flaky_station("--set", "name=<b>Bold</b>"):
        console = Console(page, server)
        expect(page.locator("header")).to_contain_text("<b>Bold</b>")
        console.set("Angles", 2)
        expect(page.get_by_role("alert")).to_have_text("Two angles overheat the probe.")
        expect(page.get_by_label("Angles", exact=True)).to_have_value("1")
        console.set("Angles", 4)
        expect(page.get_by_role("alert")).to_contain_text("the USB cable fell out")

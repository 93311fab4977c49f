"""The sequence editor, the ECG, a Verasonics and a slow link, in a browser."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.bridges import vantage
from tests.files import POINT
from tests.lab import Server, eventually, free_port
from tests.network import Wire
from tests.scenes import MM, miss
from tests.web.console import Console, Picture, press


@pytest.fixture(scope="module")
def simulator(tmp_path_factory, echo_cache):
    with Server("demo", "--cache-dir", echo_cache, data_dir=tmp_path_factory.mktemp("d")) as server:
        yield server


def lag_after_the_r_wave(page):
    """Return the time from the last tall peak of the drawn ECG to its line, in s."""
    span, line, points = page.locator(".ecg").evaluate(
        """(strip) => [strip.textContent.match(/ECG, ([\\d.]+) s/)[1],
        strip.querySelector("line").getAttribute("x1"),
        strip.querySelector("polyline").getAttribute("points")]"""
    )
    x, y = np.array([point.split(",") for point in points.split()], float).T
    before = (x < float(line)) & (x > float(line) - 600 / float(span))
    return (float(line) - x[before][y[before].argmin()]) * float(span) / 1000


def test_a_slow_link_gets_a_light_stream_and_a_freeze_is_exact(page, simulator, tmp_path):
    with Wire(simulator.port, rate=5e6) as wire:
        simulator.sign_in(page)
        page.goto(wire.url)
        expect(page.locator(".readout")).to_contain_text("Light stream")
        grey, grid = Picture(page).ruled()
        page.screenshot(path=tmp_path / "light.png")
        assert miss(grey, grid, (0, 30 * MM)) < 0.6 * MM
        page.keyboard.press("Space")
        expect(page.locator(".readout")).not_to_contain_text("Light stream")
        page.keyboard.press("Space")
        expect(page.locator(".readout")).to_contain_text("Light stream")
        wire.rate = None
        expect(page.locator(".readout")).not_to_contain_text("Light stream")


def test_a_chain_is_drafted_saved_triggered_recorded_and_played(page, simulator, tmp_path):
    console = Console(page, simulator)
    press(page, "Stop scanner")
    expect(console.state).to_have_text("Stopped")
    press(page, "Edit sequence")
    editor = page.get_by_role("dialog")
    plan = editor.get_by_label("Plan")
    expect(plan).to_contain_text("Frame rate486.1 /sData rate3.26 GB/s")
    editor.get_by_label("Pulse interval").fill("100")
    expect(editor.get_by_role("alert")).to_contain_text("shorter than the round trip")
    expect(editor.get_by_role("button", name="Apply and start")).to_be_disabled()
    editor.get_by_label("Record depth").fill("60")
    press(page, "Add a part")
    editor.get_by_label("Scheme").nth(1).select_option("Array beams")
    editor.get_by_label("Wavenumbers").fill("0:x")
    editor.get_by_label("Record depth").focus()
    expect(editor.get_by_role("alert").filter(has_text="“0:x” is not a number")).to_be_visible()
    editor.get_by_label("Wavenumbers").fill("0:0.5:1")
    editor.get_by_label("Trigger", exact=True).select_option("ECG's R wave")
    editor.get_by_label("Trigger delay").press_sequentially("ms")
    expect(editor.get_by_role("alert").filter(has_text="is not a number in ms")).to_be_visible()
    editor.get_by_label("Trigger delay").fill("149,0")
    page.keyboard.press("ArrowUp")
    expect(plan).to_contain_text("Part 2: 5 transmits, 2,000 frames/s")
    assert plan.get_by_label("Part 1: Delays by element").locator("path").count() == 11
    editor.get_by_label("Preset name").fill("Heart")
    press(page, "Save preset")
    expect(editor.get_by_role("button", name="Replace preset")).to_be_visible()
    page.screenshot(path=tmp_path / "editor.png")
    press(page, "Close")

    press(page, "Edit sequence")
    editor.get_by_label("Preset", exact=True).select_option("Heart")
    expect(plan).to_contain_text("Part 2")
    press(page, "Apply and start")
    console.wait_for_frames(3)
    assert lag_after_the_r_wave(page) == pytest.approx(0.15, abs=0.01)
    page.screenshot(path=tmp_path / "live.png")

    console.set("Frames", None)
    page.get_by_label("Number of frames").fill("3")
    press(page, "Record")
    page.get_by_role("link", name="Open the study").click()
    expect(page.locator("canvas[data-frame]").first).to_be_visible()
    expect(page.get_by_text("part 2 of 2")).to_be_visible()
    expect(page.get_by_role("img", name="ECG")).to_be_visible()
    assert lag_after_the_r_wave(page) == pytest.approx(0.15, abs=0.01)
    page.screenshot(path=tmp_path / "cine.png")


def test_a_verasonics_shows_its_point_and_takes_a_voltage(page, server, tmp_path, record_property):
    with (
        vantage(tmp_path, port := free_port()) as hardware,
        server.station("--driver", "verasonics", "--set", f"port={port}"),
    ):
        server.sign_in(page)
        page.goto(server.url)
        expect(page.get_by_text("Nothing is fired until someone starts")).to_be_visible()
        page.get_by_label("Voltage", exact=True).fill("20")
        expect(page.get_by_text("You have control")).to_be_visible()
        page.screenshot(path=tmp_path / "stopped.png")
        press(page, "Start scanner")
        console = Console(page, server)
        page.get_by_label("Voltage", exact=True).fill("30")
        eventually(lambda: hardware.volts == 30)
        console.wait_for_frames()
        console.set("Gain", -30)
        grey, grid = console.ruled()
        weights = np.where(grey > 0.8 * grey.max(), grey, 0)
        place = [
            np.average(axis, weights=weights.sum(n)) for n, axis in enumerate((grid.x, grid.z))
        ]
        record_property("miss_mm", error := np.hypot(*(place - POINT)) / MM)
        assert error < 0.3
        page.screenshot(path=tmp_path / "verasonics.png")

        page.get_by_label("Voltage ceiling").fill("25")
        page.keyboard.press("Enter")
        expect(page.get_by_text("30 V is above this scanner's ceiling of 25 V")).to_be_visible()
        assert not hardware.volts

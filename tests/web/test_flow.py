"""Flow, from a moving phantom or real echoes to the pixels and numbers in Chromium."""

import io
import re

import numpy as np
import PIL.Image
import pytest
from playwright.sync_api import expect

from tests.lab import eventually
from tests.moving import save_drift
from tests.scenes import MM
from tests.suspect import save_dead_channel
from tests.web.console import Console, Picture, faults_of, press

ONE_SIGN = re.compile(r"Mean in the gate: −[\d.]+ cm/s .* Doppler shift −\d+ Hz")


class Overlay:
    """What a person sees at a place that the rulers give, in mm."""

    def __init__(self, picture):
        self.page, self.canvas = picture.page, picture.canvas
        expect(picture.within.locator(".maps")).to_be_visible()
        self.grid, self.corner = picture.ruled()[1], self.canvas.bounding_box()

    def pixel(self, x, z):
        return np.abs(self.grid.x - x * MM).argmin(), np.abs(self.grid.z - z * MM).argmin()

    def color(self, x, z):
        column, row = self.pixel(x, z)
        with PIL.Image.open(io.BytesIO(self.canvas.screenshot())) as picture:
            patch = np.array(picture.convert("RGB"))[row - 6 : row + 6, column - 6 : column + 6]
        red, _, blue = np.median(patch, axis=(0, 1))
        return "red" if red > 2 * blue else "blue" if blue > 2 * red else "grey"

    def point(self, x, z):
        column, row = self.pixel(x, z)
        self.page.mouse.move(self.corner["x"] + int(column), self.corner["y"] + int(row))

    def reading(self, x, z):
        self.point(x, z)
        expect(self.page.locator(".pointer")).to_contain_text("vz")
        text = self.page.locator(".pointer").text_content().replace("−", "-")
        return {name: float(value) for name, value in re.findall(r"(v[xz]) (\S+) cm/s", text)}

    def drag(self, start, end):
        self.point(*start)
        self.page.mouse.down()
        self.point(*end)
        self.page.mouse.up()


def test_flow_toward_the_probe_is_red_and_reads_negative(page, start_server, rising):
    server = start_server("demo", rising)
    console = Console(page, server)
    page.get_by_label("Mode", exact=True).select_option("Vector flow")
    page.get_by_label("Clutter filter").select_option("None")
    with server.client() as lab:
        eventually(lambda: lab.scanners()[0].settings.motion.mode == "vector")
        eventually(lambda: lab.scanners()[0].settings.motion.clutter is None)
    console.wait_for_frames()
    overlay = Overlay(console)
    assert (overlay.color(0, 11), overlay.color(-8, 3)) == ("red", "grey")
    reading = overlay.reading(0, 11)
    assert reading["vz"] == pytest.approx(-30, abs=1.5)
    assert reading["vx"] == pytest.approx(10, abs=4)
    scale = re.compile(r"cm/s−(\d+) toward\1 awayNyquist \1 cm/sTo ([\d.]+) MHz, f/\d")
    expect(page.locator(".scale")).to_contain_text(scale)
    limit, top = map(float, scale.search(page.locator(".scale").text_content()).groups())
    assert 0.7 < 385 / limit / min(top, 5) <= 1  # λ / 4 a frame, in cm/s times MHz.

    page.get_by_label("Spectrum of a gate").check()
    expect(page.locator(".trace")).to_contain_text("Mean in the gate: −")
    spectrum = np.array(PIL.Image.open(io.BytesIO(page.locator(".plot").screenshot())).convert("L"))
    newest = spectrum[:, -3].astype(float) ** 4
    middle = np.average(np.linspace(-limit, limit, newest.size), weights=newest)
    assert middle == pytest.approx(-30, abs=4)


def test_the_real_disk_turns_and_the_box_moves(page, start_server, recorded):
    server = start_server("demo", recorded("PWI_disk.mat"), "--mode", "vector")
    console = Console(page, server)
    overlay = Overlay(console)
    assert (overlay.color(-5.8, 22.6), overlay.color(4.2, 22.6)) == ("red", "blue")
    assert overlay.reading(-5.8, 22.6)["vz"] == pytest.approx(-31, abs=4)
    assert overlay.reading(-0.8, 17.6)["vx"] == pytest.approx(31, abs=10)

    console.set("Particles", None)
    marks = page.locator(".maps canvas").last
    pictures = set()
    eventually(lambda: pictures.add(marks.evaluate("c => c.toDataURL()")) or len(pictures) > 3)

    with server.client() as lab:
        before = lab.scanners()[0].settings.motion.box
        overlay.drag((before.x_max / MM, before.z_max / MM), (0, 30))
        eventually(lambda: lab.scanners()[0].settings.motion.box != before)
        after = lab.scanners()[0].settings.motion.box
    assert (after.x_max, after.z_max) == pytest.approx((0, 30 * MM), abs=0.3 * MM)
    eventually(lambda: (overlay.color(-5.8, 22.6), overlay.color(4.2, 22.6)) == ("red", "grey"))


def test_a_recording_is_reprocessed_into_flow_and_played(page, demo, lab, rising):
    recording = lab.upload(lab.create_study("Rising").id, rising)
    lab.wait(lab.submit(recording.id).id)
    demo.sign_in(page)
    page.goto(f"{demo.url}/#/studies/{recording.study_id}")
    page.get_by_label("Mode", exact=True).select_option("Colour Doppler")
    page.get_by_label("Clutter filter").select_option("None")
    page.get_by_label("Spectrum of a gate").check()
    press(page, "Reprocess")
    expect(page.locator("figcaption")).to_contain_text("Colour Doppler")
    expect(page.locator(".trace")).to_contain_text("in the gate")
    expect(page.locator(".scale")).to_contain_text("Radial velocity")
    overlay = Overlay(Picture(page, page.locator("figure")))
    assert overlay.color(0, 11) == "red"
    assert overlay.reading(0, 11)["vz"] == pytest.approx(-30, abs=1.5)


def test_a_gate_in_still_tissue_says_that_there_is_no_flow(page, demo, lab, tmp_path):
    recording = lab.upload(lab.create_study("Still").id, save_drift(tmp_path / "a.mat", 0, 0, 16))
    recipe = {"mode": "color", "clutter": "svd", "gate": {"x": 0, "z": 11 * MM}}
    lab.wait(lab.submit(recording.id, recipe).id)
    demo.sign_in(page)
    page.goto(f"{demo.url}/#/studies/{recording.study_id}")
    expect(page.locator(".trace")).to_contain_text("No flow in the gate")


def test_a_stored_result_shows_its_warnings_its_rank_and_only_its_own_gates_figures(
    page, demo, lab, tmp_path
):
    file = save_dead_channel(tmp_path / "dead.mat")
    recording = lab.upload(lab.create_study("Dead").id, file)
    recipe = {"mode": "color", "clutter": "svd", "gate": {"x": 0, "z": 11 * MM}}
    result = lab.wait(lab.submit(recording.id, recipe).id)
    demo.sign_in(page)
    page.goto(f"{demo.url}/#/studies/{recording.study_id}")
    expect(page.get_by_label("Warnings")).to_have_text("".join(result.warnings))
    expect(page.locator(".result")).to_contain_text("Dead channels")
    rank = lab.read(result.id, field="clutter_rank")[0]
    expect(page.locator(".scale")).to_contain_text(f"SVD rank {rank:g}")
    trace = page.locator(".trace")
    expect(trace).to_contain_text(ONE_SIGN)
    assert faults_of(page) == []

    overlay = Overlay(Picture(page, page.locator("figure")))
    overlay.point(0, 11)
    page.mouse.down()
    overlay.point(2, 13)
    expect(trace).to_contain_text("Press Reprocess")
    page.mouse.up()
    expect(trace).not_to_contain_text("cm/s")
    for handle in ("Direction of the gate", "Size of the box"):
        press(page, "Put it back")
        expect(trace).to_contain_text(ONE_SIGN)
        page.get_by_label(handle).press("ArrowLeft")
        expect(trace).to_contain_text("Press Reprocess")


def test_a_live_scan_warns_and_once_stopped_shows_no_other_gates_figures(
    page, start_server, tmp_path
):
    file = save_dead_channel(tmp_path / "dead.mat")
    server = start_server("demo", file, "--mode", "vector", "--gate", 0, 11)
    console, trace, warnings = (
        Console(page, server),
        page.locator(".trace"),
        page.locator(".warnings"),
    )
    expect(trace).to_contain_text(ONE_SIGN)
    expect(warnings).to_contain_text("Dead channels:")
    image = console.canvas.bounding_box()
    assert warnings.bounding_box()["x"] >= image["x"] + image["width"]
    expect(warnings).to_be_in_viewport()

    with server.client() as lab:
        lab.stop("demo")
        expect(console.state).to_have_text("Stopped")
        expect(trace).to_contain_text(ONE_SIGN)
        console.set("Gate angle", 90)
        eventually(lambda: lab.scanners()[0].settings.motion.gate.angle == pytest.approx(np.pi / 2))
        expect(trace).to_contain_text("Scan again")
        expect(trace).not_to_contain_text("cm/s")
        lab.start("demo")
    expect(trace).to_contain_text("arm at 90°")

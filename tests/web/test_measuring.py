"""Measuring, zooming and linking, as a person does them in Chromium."""

import csv
import re

import numpy as np
import pytest
import scipy.ndimage
from playwright.sync_api import expect

from axicon.measure import Shape, figures
from axicon.simulation import simulate
from tests.lab import eventually
from tests.scenes import DEGREES, MM, WIRES, make_setup, points, save_must, two_wires_variables
from tests.web.console import Console, Picture, figure, press
from tests.web.test_studies import open_page

TEN_APART = [(-3 * MM, 14 * MM), (3 * MM, 22 * MM)]


class Plate(Picture):
    """The part of an image that is in view, which is all of it until it is zoomed."""

    def __init__(self, page):
        super().__init__(page)
        expect(self.canvas).to_be_visible()
        self.canvas = page.locator(".plate")

    def pixel(self, *places):
        """Return where the rulers put places, which are in mm."""
        before, box = None, self.canvas.bounding_box()
        while box != before:  # The image changes its size when a trace comes or goes.
            before, (_, grid), box = box, self.ruled(), self.canvas.bounding_box()
        return [
            (
                int(box["x"]) + 0.5 + np.interp(x * MM, grid.x, range(grid.x.size)),
                int(box["y"]) + 0.5 + np.interp(z * MM, grid.z, range(grid.z.size)),
            )
            for x, z in places
        ]

    def spots(self):
        """Return the middles of the two brightest spots on the screen, from the top down."""
        grey, box = self.grey(), self.canvas.bounding_box()
        labels, count = scipy.ndimage.label(grey > 0.9 * grey.max())
        assert count == 2
        middles = scipy.ndimage.center_of_mass(grey, labels, [1, 2])
        return [(int(box["x"]) + x + 0.5, int(box["y"]) + y + 0.5) for y, x in middles]

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up()

    def draw(self, key, *places):
        ends = self.pixel(*places)
        self.page.keyboard.press(key)
        expect(self.page.locator(".hint")).to_be_visible()
        for first in range(0, len(ends) - 1, 2):
            self.drag(*ends[first : first + 2])
        if len(ends) % 2:
            self.page.mouse.click(*ends[-1])


def stored(lab, file):
    return lab.wait(lab.submit(lab.upload(lab.create_study("Wires").id, file).id).id)


def kept(lab, result, count):
    eventually(lambda: len(lab.study(result.study_id).measurements) == count)
    return lab.study(result.study_id).measurements


def test_two_wires_are_ten_millimetres_apart_at_any_zoom(page, demo, lab, tmp_path):
    echoes = simulate(make_setup(DEGREES), points(TEN_APART), n_samples=800, noise=0.01)
    file = save_must(tmp_path / "ten.mat", two_wires_variables() | {"RF": echoes.samples.T})
    result = stored(lab, file)
    open_page(page, demo, f"studies/{result.study_id}")
    plate, rows, lengths, spans = Plate(page), page.locator(".measurements li"), [], []
    page.get_by_label("Gain", exact=True).fill("-20")
    for zoomed in (False, True):
        if zoomed:
            press(page, "Delete")
            expect(rows).to_have_count(0)
            page.mouse.move(*plate.pixel((0, 18))[0])
            page.mouse.wheel(0, -300)
            expect(page.locator(".fit")).to_have_text("2×")
            plate.drag((600, 400), (560, 450))
        page.mouse.move(0, 0)
        spots = plate.spots()
        assert np.array(plate.pixel(*np.array(TEN_APART) / MM)) == pytest.approx(
            np.array(spots), abs=4
        )
        press(page, "Distance")
        plate.drag(*spots)
        expect(rows).to_contain_text("Frame 0 · admin")
        lengths.append(figure(page, "Length"))
        spans.append(np.hypot(*np.subtract(*spots)))
        (made,) = kept(lab, result, 1)
        assert np.array(made.shape.points) == pytest.approx(np.array(TEN_APART), abs=0.1 * MM)
    assert lengths == pytest.approx([10, 10], abs=0.2)
    assert spans[1] == pytest.approx(2 * spans[0], rel=0.02)

    page.get_by_label("Label", exact=True).fill(label := "=1+1 <b>")
    page.keyboard.press("Enter")
    eventually(lambda: kept(lab, result, 1)[0].label == label)
    page.reload()
    expect(page.locator(".calipers")).to_have_text(f"{label}: {lengths[1]:.2f} mm")
    box = page.get_by_label(f"Point 2 of {label}").bounding_box()
    handle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    assert handle == pytest.approx(plate.pixel((3, 22))[0], abs=3)

    with page.expect_download() as download:
        press(page, "All figures, CSV")
    with download.value.path().open(encoding="utf-8-sig", newline="") as sheet:
        (row,) = (row for row in csv.DictReader(sheet) if row["figure"] == "length")
    assert (row["label"], row["unit"]) == (f"'{label}", "m")
    assert float(row["value"]) == pytest.approx(10 * MM, abs=0.2 * MM)

    plate.drag(handle, plate.pixel((-3, 20))[0])
    eventually(lambda: abs(kept(lab, result, 1)[0].figures["length"] - 6 * MM) < 0.2 * MM)


def test_each_tool_measures_a_live_frame_whatever_the_display(page, demo, lab):
    console = Console(page, demo)
    plate, (x, z) = Plate(page), np.array(WIRES[1]) / MM
    plate.draw("m", (x, z - 2), (x, z + 6))
    brightest_row = """(canvas) => {
      const { data } = canvas.getContext("2d").getImageData(canvas.width - 20, 0, 1, canvas.height);
      const greys = data.filter((_, n) => n % 4 === 0), top = Math.max(...greys);
      return top && (greys.indexOf(top) + greys.lastIndexOf(top)) / 2 / canvas.height;
    }"""
    share = eventually(lambda: page.get_by_role("img", name="M-mode").evaluate(brightest_row))
    assert 8 * share == pytest.approx(2, abs=0.2)
    page.keyboard.press("Delete")
    console.freeze()
    frame = next(lab.live("demo"))

    plate.draw("a", (-8, 10), (0, 10), (6, 16))
    assert figure(page, "Angle") == pytest.approx(135, abs=1)
    for key, tool, name, corners in (
        ("e", "ellipse", "Mean", [(x - 2, z - 1), (x + 2, z + 1)]),
        ("r", "box", "SD", [(x - 1.5, z - 2), (x + 1.5, z + 2)]),
        ("c", "contrast", "CNR", [(-6, 11), (-2, 13), (2, 5), (8, 9)]),
    ):
        plate.draw(key, *corners)
        true = figures(frame.data, frame.grid, Shape(tool=tool, points=np.array(corners) * MM))
        assert figure(page, name) == pytest.approx(true[name.lower()], rel=0.06)

    console.set("Gain", 20)
    page.keyboard.press("g")
    expect(page.get_by_label("Colour map")).to_have_value("inverted")
    assert np.median(plate.grey()) > 128
    plate.draw("p", (x - 4, z), (x + 4, z))
    line = Shape(tool="profile", points=np.array([(x - 4, z), (x + 4, z)]) * MM)
    width = figure(page, "−6 dB width")
    assert width * MM == pytest.approx(figures(frame.data, frame.grid, line)["width"], rel=0.05)
    expect(page.locator(".trace")).to_contain_text(f"{width:.3f} mm")
    press(page, "Keep these figures")
    number = console.frame_number()
    page.get_by_role("link", name="See its study").click()
    expect(page.locator(".measurements li")).to_have_count(1)  # The live page's five go first.
    expect(page.locator(".measurements li")).to_contain_text(f"{width:.3f} mmLive frame {number} ")


def test_only_the_hand_moves_the_image_or_a_line_that_is_being_drawn(page, demo, lab, cine):
    result = stored(lab, cine)
    open_page(page, demo, f"studies/{result.study_id}")
    plate, copied = Plate(page), page.locator(".copied")
    start, end = plate.pixel((-2, 6), (3, 10))
    place = plate.canvas.bounding_box()
    page.keyboard.press("l")
    expect(copied).not_to_be_empty()
    plate.grey()  # The page is laid out by the time that it has been drawn.
    assert plate.canvas.bounding_box() == place

    press(page, "Distance")
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.wheel(0, -300)  # It zooms about the line's end, and so moves its start.
    expect(page.locator(".fit")).to_have_text("2×")
    page.mouse.up()
    (made,) = kept(lab, result, 1)
    assert np.array(made.shape.points) / MM == pytest.approx(np.array([(-2, 6), (3, 10)]), abs=0.1)


def test_links_and_measurements_lead_to_their_frames(page, other_page, demo, lab, cine):
    result = stored(lab, cine)
    open_page(page, demo, f"studies/{result.study_id}")
    plate, canvas = Plate(page), Picture(page).canvas
    page.get_by_label("Frame", exact=True).fill("23")
    expect(canvas).to_have_attribute("data-frame", "23")
    page.keyboard.press("l")
    expect(page).to_have_url(re.compile("frame=23"))
    demo.sign_in(other_page)
    other_page.goto(page.url)
    expect(Picture(other_page).canvas).to_have_attribute("data-frame", "23")

    plate.draw("p", (1, 5), (1, 11))
    kept(lab, result, 1)
    assert figure(page, "Peak's z") == pytest.approx(8.3, abs=0.03)
    press(page, "Next frame")
    expect(page).not_to_have_url(re.compile("frame="))
    expect(page.locator(".calipers svg")).to_have_count(0)
    plate.draw("m", (1, 5), (1, 11))
    kept(lab, result, 2)
    page.get_by_label("Gain", exact=True).fill("-25")
    expect(page.locator(".trace")).to_contain_text("40.0 ms")
    sweep = page.get_by_role("img", name="M-mode")
    expect(sweep).to_have_attribute("width", "40")
    red = "(c) => [...c.getContext('2d').getImageData(0, 0, c.width, c.height).data]"
    greys = np.reshape(sweep.evaluate(red)[::4], (-1, 40))
    depths = np.linspace(5, 11, len(greys))[greys.argmax(axis=0)]
    assert depths == pytest.approx(6 + np.arange(40) / 10, abs=0.15)
    page.locator(".measurements").get_by_role("button", name="Profile").click()
    expect(canvas).to_have_attribute("data-frame", "23")

    # Whoever holds a link measures too, by the keyboard here, and keeps nothing.
    other_page.goto(f"{demo.url}/#key={lab.create_link(result.study_id).secret}")
    expect(other_page.get_by_role("navigation")).to_have_count(0)
    Plate(other_page)
    other_page.keyboard.press("d")
    expect(other_page.locator(".hint")).to_be_visible()
    other_page.keyboard.press("Enter")
    assert figure(other_page, "Δz") == 0
    other_page.get_by_label("Point 2 of Distance").press("ArrowDown")
    eventually(lambda: figure(other_page, "Δz") > 0)
    expect(other_page.locator(".measurements li").last).to_contain_text("Not kept")
    assert len(lab.study(result.study_id).measurements) == 2


@pytest.mark.parametrize("size", [(768, 1024), (1024, 768)])
def test_a_tablet_fits_pinches_and_measures(browser, demo, lab, two_wires, size):
    viewport = {"width": size[0], "height": size[1]}
    with browser.new_page(viewport=viewport, has_touch=True, is_mobile=True) as page:
        screen = page.context.new_cdp_session(page)

        def touch(*steps):
            for number, fingers in enumerate((*steps, [])):
                kind = "touchEnd" if not fingers else "touchMove" if number else "touchStart"
                places = [{"x": x, "y": y, "id": n} for n, (x, y) in enumerate(fingers)]
                screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": places})

        for path in ("", f"studies/{stored(lab, two_wires).study_id}"):
            open_page(page, demo, path)
            expect(page.locator("figure")).to_have_count(1 if path else 0)
            plate = Plate(page)
            assert page.evaluate("document.documentElement.scrollWidth") == size[0]
            expect(plate.canvas).to_be_in_viewport(ratio=1)
            assert plate.canvas.bounding_box()["height"] > 0.5 * size[1]
            ((x, y),) = plate.pixel((0, 17))
            touch(*([(x, y - gap), (x, y + gap)] for gap in (50, 60, 75)))
            expect(page.locator(".fit")).to_have_text("1.5×")
            page.get_by_role("button", name="Distance").tap()
            expect(page.locator(".hint")).to_be_visible(timeout=5000)
            touch(*([place] for place in plate.pixel((-4, 12), (0, 15), (2, 20))))
            assert figure(page, "Length") == pytest.approx(10, abs=0.2)
            touch(*([(x + shift, y)] for shift in (0, 40, 90, 150, 220)))
            page.locator(".fit").tap()  # A tap just after a flick counts.
            expect(page.locator(".fit")).to_have_text("Fit", timeout=5000)

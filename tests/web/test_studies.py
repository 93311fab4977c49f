"""Recording, finding, reprocessing and playing, as a person does them in Chromium."""

import base64
import re

import numpy as np
import pytest
from playwright.sync_api import expect

import axicon
from tests.lab import Server, eventually
from tests.scenes import MM, cine_variables, miss, save_must
from tests.web.console import Console, Picture, press

_DROP = """([name, data]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([Uint8Array.from(atob(data), (c) => c.charCodeAt(0))], name));
  for (const type of ["dragover", "drop"]) {
    document.body.dispatchEvent(new DragEvent(type, { dataTransfer, bubbles: true }));
  }
}"""
# The frames that the canvas shows in so many ms, each with its time.
_WATCH = """(canvas, duration) => new Promise((resolve) => {
  const seen = [], note = () => seen.push([performance.now() / 1e3, +canvas.dataset.frame]);
  new MutationObserver(note).observe(canvas, { attributeFilter: ["data-frame"] });
  setTimeout(() => resolve(seen), duration);
})"""


def open_page(page, server, path):
    server.sign_in(page)
    page.goto(f"{server.url}/#/{path}")


def depth_of_brightest(picture, near):
    grey, grid = picture.ruled()
    patch = np.where(np.abs(grid.z - near)[:, None] < 3 * MM, grey, 0)[:, np.abs(grid.x) < MM]
    weights = np.maximum(patch - 0.9 * patch.max(), 0).sum(axis=1)
    return np.average(grid.z, weights=weights)


@pytest.fixture
def result(lab, cine):
    return lab.wait(lab.submit(lab.upload(lab.create_study("Sinking").id, cine).id).id)


def test_record_find_reprocess_and_play_the_simulated_scanner(page, tmp_path, echo_cache):
    with Server("demo", "--cache-dir", echo_cache, data_dir=tmp_path) as server:
        with server.client() as lab:
            lab.create_study("Something else")
        console = Console(page, server)
        console.set("Title of the new study", "Phantom of the day")
        console.set("Frames", None)
        console.set("Number of frames", 20)
        press(page, "Record")
        expect(page.locator(".take")).to_contain_text(re.compile(r"20 frames, \d+ lost"))

        page.get_by_role("link", name="Studies").click()
        cards = page.get_by_role("list", name="Studies").get_by_role("link")
        expect(cards).to_have_count(2)
        page.get_by_label("Search").press_sequentially("day phant")
        expect(cards).to_have_count(1)
        expect(cards.locator("img")).to_have_js_property("complete", True)
        cards.click()

        expect(page.locator("figcaption")).to_contain_text("1450 m/s")
        before = depth_of_brightest(Picture(page, page.locator("figure")), 50 * MM)
        console.set("Sound speed", 1500)
        press(page, "Reprocess")
        expect(page.locator("figcaption")).to_contain_text("1500 m/s")
        press(page, "Compare")
        expect(page.locator("figure canvas[data-frame]")).to_have_count(2)
        faster, true = (Picture(page, figure) for figure in page.locator("figure").all())
        assert before == pytest.approx(50 * MM, abs=0.3 * MM)
        assert depth_of_brightest(true, 50 * MM) == pytest.approx(before, abs=0.3 * MM)
        assert depth_of_brightest(faster, 52 * MM) == pytest.approx(51.7 * MM, abs=0.4 * MM)

        press(page, "Play")
        seen = set()
        eventually(lambda: seen.add(faster.frame_number()) or len(seen) > 10)
        press(page, "Pause")
        eventually(lambda: faster.frame_number() == true.frame_number())


def test_it_records_until_stopped_and_keeps_the_last_seconds(page, demo, lab):
    study = lab.create_study("Chosen")
    console = Console(page, demo)
    page.get_by_label("Record into").select_option(label="Chosen")
    press(page, "Record")
    console.freeze()  # A frozen viewer holds up nothing.
    expect(page.locator(".take")).to_contain_text(re.compile(r"[2-9]\d frames"))
    press(page, "Stop")
    console.set("Last seconds", None)
    console.set("Number of seconds", 0.5)
    press(page, "Keep")
    eventually(lambda: [item.final for item in lab.study(study.id).recordings] == [True, True])
    first, second = lab.study(study.id).recordings
    assert (first.n_frames >= 20, second.duration) == (True, pytest.approx(0.48, abs=0.03))


def test_the_player_steps_and_scrubs_to_the_right_frame(page, demo, result):
    open_page(page, demo, f"studies/{result.study_id}")
    picture = Picture(page)
    moves = [
        (lambda: None, 0),
        (lambda: page.get_by_label("Frame", exact=True).fill("30"), 30),
        (lambda: press(page, "Previous frame"), 29),
        (lambda: page.keyboard.press("End"), 39),
        (lambda: page.keyboard.press("ArrowLeft"), 38),
    ]
    for move, number in moves:
        move()
        expect(picture.canvas).to_have_attribute("data-frame", str(number))
        expect(page.locator(".counter")).to_have_text(f"Frame {number} of 0–39 · {number}.0 ms")
        page.get_by_label("Gain", exact=True).fill("-25")
        assert miss(*picture.ruled(), (1 * MM, (6 + number / 10) * MM)) < 0.1 * MM
        page.get_by_label("Gain", exact=True).blur()


@pytest.mark.parametrize(("speed", "rate"), [("100× slower", 10), ("10× slower", 100)])
def test_the_player_follows_the_clock_and_skips_what_it_cannot_show(
    page, demo, result, speed, rate
):
    open_page(page, demo, f"studies/{result.study_id}")
    expect(page.get_by_label("Speed", exact=True)).to_have_value("0.02")
    page.get_by_label("Speed", exact=True).select_option(label=speed)
    press(page, "Play")
    times, frames = np.transpose(Picture(page).canvas.evaluate(_WATCH, 2000))
    assert np.median(np.diff(frames) % 40) >= 1
    slope = np.polyfit(times, np.unwrap(frames, period=40), 1)[0]
    assert slope == pytest.approx(rate, rel=0.1)


def test_a_partial_result_is_compared_frame_for_frame_on_the_same_rulers(page, demo, lab, result):
    recipe = {"grid": {"z_min": 0.005, "z_max": 0.012}}
    part = lab.wait(lab.submit(result.recording_id, recipe, start=20, stop=26).id)
    open_page(page, demo, f"studies/{result.study_id}?result={result.id}&beside={part.id}")
    expect(page.get_by_role("alert")).to_contain_text("Frame 0 cannot be shown")
    page.get_by_label("Frame", exact=True).fill("23")
    page.get_by_label("Gain", exact=True).fill("-25")
    whole, partial = (Picture(page, figure) for figure in page.locator("figure").all())
    expect(partial.canvas).to_have_attribute("data-frame", "3")
    for picture in (whole, partial):
        assert miss(*picture.ruled(), (1 * MM, 8.3 * MM)) < 0.12 * MM
    rulers = [ruler.bounding_box() for ruler in page.locator(".ruler.left").all()]
    assert (rulers[0]["y"], rulers[0]["height"]) == (rulers[1]["y"], rulers[1]["height"])


def test_a_dropped_file_is_asked_about_stored_and_shown(page, demo, lab, tmp_path):
    variables, name = cine_variables(), "<b>bold<b>.mat"
    del variables["param"]["pitch"]
    data = save_must(tmp_path / "scan.mat", variables).read_bytes()
    open_page(page, demo, "studies")
    expect(page.get_by_role("button", name="Upload files")).to_be_visible()
    eventually(
        lambda: (
            page.locator(".tray").count()
            or page.evaluate(_DROP, [name, base64.b64encode(data).decode()])
            or page.wait_for_timeout(500)
        )
    )
    expect(page.get_by_role("alert")).to_contain_text(f"{name} has no")
    assert list(lab.studies("bold")) == []
    page.get_by_label("Pitch").fill("0.3")
    press(page, "Import")
    page.get_by_role("link", name="Stored. Open the study").click()
    expect(page.get_by_label("Title")).to_have_value("<b>bold<b>")
    expect(page.get_by_role("article")).to_contain_text(f"{name}")
    expect(Picture(page).canvas).to_have_attribute("data-frame", "0")

    with page.expect_download() as original:
        press(page, "Original file")
    assert original.value.path().read_bytes() == data
    with page.expect_download() as store:
        press(page, "Download")
    assert axicon.load(store.value.path()).setup.probe.pitch == pytest.approx(0.3 * MM)


def test_a_study_is_edited_binned_and_restored(page, demo, lab, result):
    open_page(page, demo, f"studies/{result.study_id}")
    for label, text in (("Title", "A <i>new</i> name"), ("Tags", "Kept, a&b")):
        page.get_by_label(label).fill(text)
        page.keyboard.press("Enter")
    page.get_by_label("New note").press_sequentially("two words")
    press(page, "Add the note")
    (note,) = eventually(lambda: lab.study(result.study_id).notes)
    assert note.text == "two words"
    expect(page.get_by_role("button", name="Play")).to_be_visible()

    page.get_by_role("link", name="Studies").click()
    page.get_by_label("Tag").select_option("a&b")
    card = page.get_by_role("list", name="Studies").get_by_role("link")
    expect(card).to_contain_text(["A <i>new</i> name"])
    card.filter(has_text="new").click()
    press(page, "Delete study")
    expect(page.get_by_label("Search")).to_be_visible()
    assert list(lab.studies(tags="kept")) == []
    page.get_by_role("link", name="Bin").click()
    press(page, "Restore")
    expect(page.locator("main")).to_contain_text("The bin is empty")
    assert lab.study(result.study_id).tags == ("a&b", "kept")


def test_a_damaged_frame_and_a_bad_recipe_say_what_is_wrong(page, demo, result):
    (demo.data_dir / "results" / f"{result.id}.zarr/data/c.1.0.0").unlink()
    open_page(page, demo, f"studies/{result.study_id}")
    page.get_by_label("Frame", exact=True).fill("20")
    expect(page.get_by_role("alert")).to_contain_text("frames 16 to 31")
    page.get_by_label("Frame", exact=True).fill("35")
    expect(Picture(page).canvas).to_have_attribute("data-frame", "35")
    page.get_by_label("Sound speed").fill("1.5")
    press(page, "Reprocess")
    expect(page.get_by_role("alert")).to_contain_text("sound_speed is 1.5")

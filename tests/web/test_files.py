"""The import step, and exports, in Chromium."""

import numpy as np
import PIL.Image
import pytest
from playwright.sync_api import expect

import axicon
from tests.scenes import DEGREES, two_wires_acquisition
from tests.web.console import Picture, press

pytestmark = pytest.mark.idle_scanner


def test_bare_arrays_are_previewed_imported_and_exported(page, demo, lab, tmp_path):
    names = ["one.npy", "two.npy", "scan.toml"]
    for name in names[:2]:
        np.save(tmp_path / name, two_wires_acquisition().samples)
    (tmp_path / names[2]).write_text(f"degrees = {[*DEGREES]}\npitch = 3e-4", "utf-16")
    demo.sign_in(page)
    page.goto(f"{demo.url}/#/studies")
    page.locator("input[type=file]").set_input_files([tmp_path / name for name in names])
    expect(page.get_by_role("alert")).to_have_text("one.npy has no sampling frequency.")
    expect(page.get_by_role("button", name="Import", exact=True)).to_be_disabled()
    page.get_by_label("Sampling frequency").fill("20")
    expect(page.get_by_role("dialog")).to_contain_text("5 plane waves at -10°, -5°, 0°, 5°, 10°")
    expect(page.get_by_role("dialog")).to_contain_text("1540 m/s is assumed")

    picture = page.get_by_alt_text("The first frame")
    for change in (
        lambda: page.get_by_label("Sound speed").fill("1480"),
        lambda: page.get_by_label("Shift of time zero").fill("1.5"),
        page.get_by_label("Flip the steering sign").check,
    ):
        before = picture.get_attribute("src")
        change()
        expect(picture).not_to_have_attribute("src", before)
    page.get_by_label("Preset name").fill("<Bench>")
    press(page, "Save preset")
    page.get_by_label("Sound speed").fill("1600")
    page.get_by_label("Preset", exact=True).select_option(label="<Bench>")
    press(page, "Import all 2 like this")
    expect(page.get_by_role("link", name="Stored. Open the study")).to_have_count(2)
    for _ in range(2):
        page.get_by_role("link", name="Stored. Open the study").first.click()
    expect(Picture(page).canvas).to_have_attribute("data-frame", "0")
    (study,) = lab.studies("one.npy two.npy")
    assert [item.sound_speed for item in lab.study(study.id).recordings] == [1480, 1480]

    def export(menu, choice):
        with page.expect_download() as download:
            page.get_by_label(menu).select_option(choice)
        return download.value.path()

    setup = axicon.load(export("Export echoes", "UFF, for USTB")).setup
    assert (setup.start_time, setup.transmits[0].delays.argmin()) == (1.5e-6, 0)
    with PIL.Image.open(export("Export result", "This frame, PNG")) as png:
        assert png.height > 480
    page.locator("input[type=file]").set_input_files(
        export("Export study", "One archive, for another server")
    )
    expect(page.get_by_role("link", name="Stored. Open the study")).to_be_visible()
    assert len(list(lab.studies("one.npy two.npy"))) == 2

"""The import step at a person's pace, and with many files at once."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

import axicon
from tests.lab import Server, eventually
from tests.scenes import DEGREES, two_wires_acquisition
from tests.web.console import faults_of, press

STORED = "Stored. Open the study"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Return a server with no worker, since these tests look at no result."""
    with Server("serve", "--workers", 0, data_dir=tmp_path_factory.mktemp("data")) as server:
        yield server


def drop(page, server, *files):
    server.sign_in(page)
    page.goto(f"{server.url}/#/studies")
    page.locator("input[type=file]").set_input_files(files)
    return page.get_by_role("dialog")


def stored_setups(server, text):
    with server.client() as lab:
        (study,) = lab.studies(text)
        return {item.name: lab.echoes(item.id).setup for item in lab.study(study.id).recordings}


def test_answers_typed_key_by_key_are_stored(page, server, recorded, tmp_path):
    dialog = drop(page, server, recorded("speed_1539.mat"))
    expect(dialog.get_by_role("alert")).to_contain_text("has no sampling frequency")
    dialog.get_by_text("Other values").click()

    def type_slowly(label, text):
        field = dialog.get_by_label(label)
        field.press_sequentially(text, delay=250)
        assert field.input_value() == text

    type_slowly("Sampling frequency", "40")
    expect(dialog.get_by_role("alert")).to_contain_text("has no pitch")
    type_slowly("Pitch", "0.3048")
    # The page is drawn anew each time that it has asked who is signed in.
    type_slowly("Angles", "-")
    with page.expect_response("**/me"):
        pass
    page.keyboard.type("12", delay=250)
    assert dialog.get_by_label("Angles").input_value() == "-12"
    type_slowly("Centre frequency", "5")
    type_slowly("Speed in the medium", "1539,4")
    type_slowly("Steering speed", "1540")
    page.screenshot(path=tmp_path / "typed.png")
    type_slowly("First sample", "4.")
    page.keyboard.press("1")
    press(page, "Import")

    expect(page.get_by_role("link", name=STORED)).to_be_visible()
    (setup,) = stored_setups(server, "speed_1539").values()
    assert (setup.sampling_frequency, setup.probe.center_frequency) == (40e6, 5e6)
    assert (setup.probe.pitch, setup.start_time, setup.sound_speed) == (0.3048e-3, 4.1e-6, 1539.4)
    (wave,) = axicon.plane_waves(setup.probe, np.radians([-12]), 1540)
    np.testing.assert_allclose(setup.transmits[0].delays, wave.delays, rtol=0, atol=1e-12)


def test_twenty_files_arrive_each_with_its_own_description(page, server, tmp_path):
    files, wanted = [], {}
    for number in range(20):
        echoes, description = (tmp_path / f"shot{number:02}{end}" for end in (".npy", ".json"))
        np.save(echoes, two_wires_acquisition().samples[:1])
        speed, pitch = 1450 + 5 * number, (280 + number) / 1e6
        values = {"sound_speed": speed, "pitch": pitch, "degrees": DEGREES}
        if number == 19:
            values["sampling_frequency"] = 25e6
        description.write_text(json.dumps(values))
        files += [echoes, description]
        wanted[echoes.name] = speed, pitch, values.get("sampling_frequency", 20e6)

    dialog = drop(page, server, *files)
    expect(dialog.get_by_role("alert")).to_contain_text("has no sampling frequency")
    dialog.get_by_label("Sampling frequency").fill("20")
    expect(dialog.get_by_alt_text("The first frame")).to_be_visible()
    expect(dialog).to_contain_text("what a description leaves out (Sampling frequency: 20 MHz)")
    # By now the viewer has sent all that it will. The server keeps only 16 files for a person.
    expect(page.locator(".tray progress")).to_have_count(0)
    page.screenshot(path=tmp_path / "twenty.png")
    press(page, "Import all 20 like this")
    expect(page.get_by_role("link", name=STORED)).to_have_count(20)
    assert wanted == {
        name: (setup.sound_speed, setup.probe.pitch, setup.sampling_frequency)
        for name, setup in stored_setups(server, "shot00").items()
    }


def test_mistakes_are_named_at_their_field_and_escape_loses_nothing(
    page, server, two_wires, tmp_path
):
    dialog = drop(page, server, two_wires)
    expect(dialog.get_by_alt_text("The first frame")).to_be_visible()
    button = dialog.get_by_role("button", name="Import", exact=True)

    slider = dialog.get_by_label("Sound speed")
    box = slider.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, middle := box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] + 40, middle, steps=20)
    page.mouse.up()
    assert (slider.input_value(), slider.get_attribute("max")) == ("1800", "1800")

    dialog.get_by_text("Other values").click()
    for label, wrong, message in (
        ("Pitch", "300", "Pitch is 300 mm, outside 0.001 to 25 mm."),
        ("Angles", "0 0 0 0 120", "120°"),
        ("Raw type", "int", "Raw type"),
    ):
        field = dialog.get_by_label(label)
        field.fill(wrong)
        line = dialog.locator(".line", has=page.get_by_label(label))
        expect(line.get_by_role("alert")).to_contain_text(message)
        expect(dialog).not_to_contain_text("Give it in")
        expect(button).to_be_disabled()
        field.fill("")

    # Too few angles make the file ask for them, which must not take the field from the typist.
    dialog.get_by_label("Axes").fill("sample, element, transmit, frame")
    angles = dialog.get_by_label("Angles")
    angles.fill("-4,-2,0")
    expect(dialog.get_by_role("alert")).to_contain_text("wires.mat has")
    page.keyboard.type(",2,4x")
    expect(dialog.get_by_text("“4x” is not a number")).to_be_visible()
    page.screenshot(path=tmp_path / "mistake.png")
    page.keyboard.press("Escape")
    expect(dialog).to_have_count(0)
    page.screenshot(path=tmp_path / "tray.png")
    press(page, "Review")
    expect(angles).to_have_value("-4,-2,0,2,4x")
    expect(button).to_be_disabled()
    angles.fill("−4:2:4°")
    page.keyboard.press("Enter")
    expect(dialog).to_contain_text("5 plane waves")
    assert faults_of(page) == []
    button.click()

    expect(page.get_by_role("link", name=STORED)).to_be_visible()
    (setup,) = stored_setups(server, "wires").values()
    waves = axicon.plane_waves(setup.probe, np.radians([-4, -2, 0, 2, 4]), 1540)
    np.testing.assert_allclose([t.delays for t in setup.transmits], [w.delays for w in waves])
    assert setup.sound_speed == 1800


def test_a_wrong_steering_sign_is_named_and_mended_only_when_asked(
    page, server, recorded, tmp_path
):
    dialog = drop(page, server, recorded("RFdata1.mat"))
    flip, warnings = dialog.get_by_label("Flip the steering sign"), dialog.get_by_label("Warnings")
    flip.check()
    mend = warnings.get_by_role("button", name="Flip the steering sign: off")
    expect(mend).to_be_enabled()
    expect(flip).to_be_checked()
    page.screenshot(path=tmp_path / "warning.png")
    mend.click()
    expect(flip).not_to_be_checked()
    expect(warnings).to_have_count(0)
    dialog.get_by_role("button", name="Discard").click()
    expect(page.get_by_label("Uploads")).to_have_count(0)
    eventually(lambda: not list(server.data_dir.glob("scratch/*")))

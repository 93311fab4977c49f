"""axe-core, on every page and dialog."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.lab import eventually
from tests.scenes import two_wires_acquisition
from tests.web.console import Console, Picture, faults_of, press
from tests.web.test_studies import open_page


@pytest.fixture
def check(page):
    """Return a function that examines the page once something is on it, and fail at the end."""
    faults = []

    def examine(selector):
        expect(page.locator(selector).first).to_be_visible()
        faults.extend(f"At {selector}, {fault}" for fault in faults_of(page))

    yield examine
    assert not faults, "\n".join(faults)


def test_axe_sees_a_fault(page):
    page.set_content("<button></button>")
    assert any(fault.startswith("button-name") for fault in faults_of(page))


def test_the_ways_in(page, server, check):
    page.goto(eventually(lambda: re.search(r"\S+#key=\S+", server.output))[0])
    check("text=The same again")
    assert server.key
    page.goto(f"{server.url}/#key=wrong")
    check("[role=alert]")
    with server.http() as http:
        page.goto(
            f"{server.url}/#key={http.post('/users', json={'username': 'new'}).json()['secret']}"
        )
    check("text=The same again")
    page.goto(server.url)
    check("button:text-is('Sign in')")
    server.sign_in(page)
    check("text=No scanner is connected")


def test_the_console(page, demo, lab, check):
    console = Console(page, demo)
    check("canvas")
    for key, shown in (("p", ".plot polyline"), ("m", ".plot canvas")):
        page.keyboard.press(key)
        expect(page.locator(".hint")).to_be_visible()
        page.keyboard.press("Enter")
        expect(page.locator(".measurements dl dt").first).to_be_visible()
        check(shown if key == "m" else "text=−6 dB width:")
    press(page, "Take control")
    console.freeze()
    check("text=You have control")
    press(page, "Give it up")
    page.keyboard.press("?")
    check("dialog >> text=Keyboard shortcuts")


def test_the_catalogue_and_the_account(page, demo, lab, rising, tmp_path, check):
    study = lab.create_study("Rising", tags=["flow"])
    recording = lab.upload(study.id, rising)
    recipe = {"mode": "vector", "ensemble": 16, "gate": {"x": 0, "z": 0.015}}
    lab.wait(lab.submit(recording.id, recipe, stop=32).id)
    lab.add_note(study.id, "A note")
    lab.delete_study(lab.create_study("Binned").id)
    for path, shown in (
        ("bin", "text=Binned"),
        ("audit", "td"),
        ("status", "#app:not(:has(.empty)) [aria-current]:text-is('Status')"),
        ("account", "text=A new group's name"),
        ("studies/0000000000000000", "[role=alert]"),
        (f"studies/{study.id}", ".plot canvas"),
    ):
        open_page(page, demo, path)
        check(shown)
    page.keyboard.press("e")
    expect(page.locator(".hint")).to_be_visible()
    page.keyboard.press("Enter")
    check("text=vz mean")

    open_page(page, demo, "studies")
    check(".studies a")
    np.save(tmp_path / "bare.npy", two_wires_acquisition().samples)
    (tmp_path / "bare.toml").write_text("degrees = [-10, -5, 0, 5, 10]\npitch = 3e-4")
    page.locator("input[type=file]").set_input_files(
        [tmp_path / "bare.npy", tmp_path / "bare.toml"]
    )
    check("dialog [role=alert]")
    page.get_by_label("Sampling frequency").fill("20")
    check("dialog img")
    press(page, "Import")
    check("text=Stored. Open the study")

    page.goto(f"{demo.url}/#key={lab.create_link(study.id).secret}")
    expect(Picture(page).canvas).to_be_visible()
    check(".plot canvas")

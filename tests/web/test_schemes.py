"""The simulated scanner's schemes and pulses, chosen at the console."""

import numpy as np
from playwright.sync_api import expect

from tests.lab import Server
from tests.scenes import MM, miss
from tests.web.console import Console

STEPS = (
    ("Scheme", "Array beams", "11 array beams"),
    ("Scheme", "Square array beams", "11 array beams"),
    ("Scheme", "Focused beams", "88 focused beams"),
    ("Scheme", "Diverging waves", "1 diverging wave"),
    ("Pulse", "Chirp", "1 diverging wave, coded"),
    ("Pulse", "Golay pairs", "2 diverging waves, coded"),
    ("Pulse", "Inverted pairs", "2 diverging waves, in inverted pairs"),
)


def test_every_scheme_shows_the_wire_where_it_is(page, tmp_path, echo_cache):
    with Server("demo", "--cache-dir", echo_cache, "--workers", 0, data_dir=tmp_path) as server:
        console = Console(page, server)
        for label, option, fired in STEPS:
            page.get_by_label(label, exact=True).select_option(option)
            expect(page.get_by_text(fired, exact=True)).to_be_visible()
            console.wait_for_frames()
            with server.client() as lab:
                frame = next(lab.live("demo"))
            assert miss(frame.data, frame.grid, (0, 20 * MM)) < 0.3 * MM, option

        page.get_by_label("Pulse", exact=True).select_option("Plain")
        expect(page.get_by_text("1 diverging wave", exact=True)).to_be_visible()

        def flicker():
            console.wait_for_frames(20)
            first = console.grey()
            console.wait_for_frames(20)
            return np.abs(console.grey() - first)[-100:].mean()

        before = flicker()
        page.get_by_text("Compounding, harmonics and HYPR").click()
        page.get_by_label("HYPR", exact=True).select_option("Blur")
        assert flicker() < 0.6 * before

        page.get_by_label("Harmonic", exact=True).select_option("By inversion")
        expect(page.get_by_role("alert")).to_contain_text("needs every wave with its inverse")

"""The status page, on a tablet."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect


def test_the_page_follows_the_server_and_is_accessible(page, start_server, two_wires):
    server = start_server("demo", two_wires, "--quota", 0.002)
    with server.client() as lab:
        page.set_viewport_size({"width": 768, "height": 1024})
        server.sign_in(page)
        page.goto(f"{server.url}/#/status")
        stations, workers, storage = (
            page.get_by_role("region", name=name) for name in ("Stations", "Workers", "Storage")
        )
        expect(stations).to_contain_text("Scanning")
        expect(workers).to_contain_text("Ready")
        expect(storage).to_contain_text("Quota: 0 bytes used of 2 MB")

        lab.record("demo", reconstruct=False)
        expect(storage.get_by_role("alert")).to_contain_text("The storage quota of 2 MB is used up")
    server.own_station().kill()
    expect(stations).to_contain_text("Offline")
    for width, height in ((768, 1024), (1024, 400)):
        page.set_viewport_size({"width": width, "height": height})
        assert page.locator("main").evaluate("main => main.scrollWidth <= innerWidth")
        assert Axe().run(page).response["violations"] == []

    server.stop()
    expect(page.get_by_role("alert").first).to_contain_text("keeps trying")

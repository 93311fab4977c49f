"""An upload in the viewer that is cut, and one whose file is not what it seems."""

import os

import pytest
from playwright.sync_api import expect

from tests.cut_uploads import stored_once, upload_by_browser, write_scan
from tests.lab import eventually
from tests.network import Wire
from tests.server.test_resuming import begin, send
from tests.web.console import faults_of, press

pytestmark = pytest.mark.slow


def test_an_upload_goes_on_after_a_dead_link_a_restart_and_a_new_page(page, server, tmp_path):
    last_frame = write_scan(file := tmp_path / "scan.zip", 64e6)

    def look(moment):
        page.screenshot(path=tmp_path / f"{moment}.png")
        assert faults_of(page) == []

    with Wire(server.port) as wire:
        upload_by_browser(server, wire, page, file, look)
        stored_once(server, file, last_frame)
    assert wire.uploaded < 1.2 * file.stat().st_size  # A new start at the first cut makes it 1.3.
    assert "Traceback" not in server.output


def test_another_files_start_is_not_kept_and_leftovers_can_be_discarded(page, server, tmp_path):
    last_frame = write_scan(file := tmp_path / "scan.zip", 2e6)
    os.utime(file, (1e9, 1e9))
    with server.http() as http:
        send(http, begin(http, file.name, file.stat().st_size, modified=10**12), 0, bytes(1000))
        begin(http, "forgotten.mat", 5000)
    server.sign_in(page)
    page.goto(f"{server.url}/#/studies")
    items = page.get_by_label("Uploads").get_by_role("listitem")
    items.filter(has_text="forgotten.mat").get_by_role("button", name="Discard").click()
    expect(items).to_contain_text(["the server has 1 kB of"])
    eventually(lambda: len(list(server.data_dir.glob("uploads/*.part"))) == 1)

    with page.expect_response(lambda answer: answer.status == 460):
        page.locator("input[type=file]").set_input_files(file)
    press(page, "Import")
    expect(items).to_contain_text(["Stored. Open the study"])
    stored_once(server, file, last_frame)

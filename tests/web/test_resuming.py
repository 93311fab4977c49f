"""Transfers in the viewer that are cut, and an upload whose file is not what it seems."""

import contextlib
import os
import re

import pytest
from playwright.sync_api import expect

from tests.cut_uploads import (
    sha256_of,
    stored_once,
    upload_by_browser,
    upload_by_command,
    write_scan,
)
from tests.lab import ADMIN, PASSWORD, Server, eventually, free_port, run
from tests.network import Wire
from tests.server.test_resuming import begin, send
from tests.web.console import faults_of, press
from tests.web.test_proxy import nginx, write_certificate

pytestmark = pytest.mark.slow


def test_an_upload_goes_on_after_a_dead_link_a_restart_and_a_new_page(page, server, tmp_path):
    last_frame = write_scan(file := tmp_path / "scan.zip", 128e6)

    def look(moment):
        page.screenshot(path=tmp_path / f"{moment}.png")
        assert faults_of(page) == []

    with Wire(server.port) as wire:
        upload_by_browser(server, wire, page, file, look)
        stored_once(server, file, last_frame)
    assert wire.uploaded < 1.2 * file.stat().st_size  # A new start at the first cut makes it 1.3.
    assert "Traceback" not in server.output


@pytest.mark.parametrize(("size", "by_link"), [(100e6, True), (210e6, False)])
def test_a_download_goes_on_after_three_cuts(page, start_server, tmp_path, size, by_link):
    """The page reads a link's download itself, and leaves a person's large one to the browser."""
    write_scan(file := tmp_path / "scan.zip", size)
    server = start_server("serve", "--workers", 0)
    with server.client() as lab, Wire(server.port) as wire:
        study = lab.upload(lab.create_study("Cut").id, file).study_id
        server.sign_in(page)
        place = f"key={lab.create_link(study).secret}" if by_link else f"/studies/{study}"
        page.goto(f"{wire.url}/#{place}")
        wire.cut_answers_at = [0.3 * size, 0.6 * size, 0.9 * size]
        with page.expect_download(timeout=120_000) as download:
            press(page, "Original file")
        assert (sha256_of(download.value.path()), wire.cut_answers_at) == (sha256_of(file), [])
    assert wire.downloaded < 1.29 * size  # A new start at any cut adds 0.3 or more.


class Proxied(Server):
    """Its `--url` is a proxy's, so the link that it prints says nothing of its own port."""

    def __init__(self, *arguments, port, **options):
        super().__init__(*arguments, port=port, **options)
        self.public_url, self.port, self.url = arguments[-1], port, f"http://127.0.0.1:{port}"

    def restart(self):
        """Stay away until the proxy has told the sender so."""
        log = self.data_dir.with_name("nginx.log")
        eventually(lambda: re.search(r'"HEAD \S+/uploads/\w+ \S+" 502', log.read_text()))
        super().restart()

    def sign_in(self, page):
        credentials = {"username": ADMIN, "password": PASSWORD}
        assert page.request.post(f"{self.public_url}/api/v1/auth/sign-in", data=credentials).ok


@pytest.mark.parametrize("sender", ["browser", "command"])
def test_it_does_so_behind_nginx_and_under_a_path(browser, tmp_path, monkeypatch, sender):
    """While the server is away, nginx answers 502 in its place."""
    last_frame = write_scan(file := tmp_path / "scan.zip", 128e6)
    write_certificate(tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "fullchain.pem"))
    port, upstream, data = free_port(), free_port(), tmp_path / "data"
    run("users", "add", ADMIN, "--password-stdin", "--data-dir", data, stdin=PASSWORD)
    key = run("keys", "create", ADMIN, "--data-dir", data).stdout.strip()
    with contextlib.ExitStack() as stack:
        stack.enter_context(nginx(tmp_path, port, upstream))
        wire = stack.enter_context(Wire(port))
        wire.url = f"https://127.0.0.1:{wire.port}/lab/axicon"
        arguments = "serve", "--workers", 0, "--url", wire.url
        server = stack.enter_context(Proxied(*arguments, port=upstream, data_dir=data))
        server.key = key
        if sender == "browser":
            page = stack.enter_context(browser.new_page(ignore_https_errors=True))
            upload_by_browser(server, wire, page, file)
        else:
            upload_by_command(server, wire, file, SSL_CERT_FILE=tmp_path / "fullchain.pem")
        stored_once(server, file, last_frame)
    assert wire.uploaded < 1.2 * file.stat().st_size
    log = (tmp_path / "nginx.log").read_text()
    assert "PATCH /lab/axicon/api/v1/uploads/" in log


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

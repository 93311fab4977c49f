"""The guide's own nginx configuration, with TLS, on loopback."""

import contextlib
import datetime
import ipaddress
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from playwright.sync_api import expect

import axicon
from axicon._store.echoes import write_echoes
from axicon._store.group import Group
from axicon_client import Client
from tests.lab import ADMIN, PASSWORD, Process, eventually, free_port, run
from tests.scenes import make_setup
from tests.web.console import press

GUIDE = Path(__file__).parents[2] / "docs" / "deployment.md"


def write_certificate(folder):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=test")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    certificate = builder.add_extension(address, critical=False).sign(key, hashes.SHA256())
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    (folder / "fullchain.pem").write_bytes(certificate.public_bytes(pem))
    (folder / "privkey.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    )


@contextlib.contextmanager
def nginx(folder, port, upstream):
    """Only the guide's addresses and its folder of certificates are changed."""
    if not (program := shutil.which("nginx") or shutil.which("/usr/sbin/nginx")):
        pytest.skip("nginx is not installed")
    site = re.search(r"```nginx\n(.*?)```", GUIDE.read_text(), re.DOTALL)[1]
    for old, new in (
        ("listen 443", f"listen 127.0.0.1:{port}"),
        ("127.0.0.1:8470", f"127.0.0.1:{upstream}"),
        ("/etc/ssl/axicon", str(folder)),
    ):
        assert old in site
        site = site.replace(old, new)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}}"
        f"http {{ access_log {folder}/nginx.log; {scratch}\n{site} }}"
    )
    with subprocess.Popen(
        [program, "-e", folder / "nginx.log", "-c", folder / "nginx.conf"]
    ) as process:
        try:
            eventually((folder / "pid").exists, 20)
            yield
        finally:
            process.terminate()


def write_gigabyte(folder):
    """Return a zipped recording of over 1 GB, and its last frame."""
    frames = np.random.default_rng(0).integers(-99, 99, (64 * 8192 + 960,), np.int16)
    samples = np.lib.stride_tricks.sliding_window_view(frames, 64 * 8192)[:960].reshape(
        -1, 1, 64, 8192
    )
    write_echoes(folder / "big.zarr", axicon.Acquisition(make_setup(), samples))
    with zipfile.ZipFile(folder / "big.zip", "w") as archive:
        for name, content in Group.open(folder / "big.zarr", "it").files():
            archive.writestr(name, content)
    shutil.rmtree(folder / "big.zarr")
    return folder / "big.zip", samples[-1:]


def test_sign_in_live_viewing_and_a_gigabyte_work_through_nginx(
    browser, two_wires, tmp_path, monkeypatch, request
):
    request.addfinalizer(lambda: shutil.rmtree(tmp_path))
    write_certificate(tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "fullchain.pem"))
    port, upstream, place = free_port(), free_port(), ("--data-dir", tmp_path / "data")
    url = f"https://127.0.0.1:{port}"
    run("users", "add", ADMIN, "--password-stdin", *place, stdin=PASSWORD)
    key = run("keys", "create", ADMIN, *place).stdout.strip()
    station_key = run("keys", "create", "replay", "--station", *place).stdout.strip()
    replay = "--driver", "replay", "--file", two_wires, "--spool-dir", tmp_path / "spool"
    with (
        nginx(tmp_path, port, upstream),
        Process("serve", "--port", upstream, "--url", url, "--workers", 0, *place) as server,
        Process("station", "--server", url, *replay, AXICON_KEY=station_key),
        browser.new_page(ignore_https_errors=True) as page,
        Client(url, key) as lab,
    ):
        eventually(lambda: f"{url}/" in server.output)
        page.goto(url)
        page.get_by_label("Name").fill(ADMIN)
        page.get_by_label("Password").fill(PASSWORD)
        press(page, "Sign in")
        expect(page.locator(".state")).to_have_text("Live")
        seen = set()
        eventually(
            lambda: seen.add(page.locator("canvas").get_attribute("data-frame")) or len(seen) > 9
        )
        (cookie,) = page.context.cookies()
        assert (cookie["secure"], cookie["httpOnly"]) == (True, True)
        assert lab.wait_for_recording(lab.record("replay", n_frames=5).id).n_frames == 5

        page.get_by_role("link", name="Studies").click()
        file, last = write_gigabyte(tmp_path)
        page.set_input_files("input[type=file]", file)
        page.get_by_role("button", name="Import", exact=True).click(timeout=200_000)
        page.get_by_role("link", name="Stored. Open the study").click(timeout=200_000)
        (recording,) = lab.study(next(lab.studies("big")).id).recordings
        assert recording.original.size == file.stat().st_size > 1e9
        assert np.array_equal(lab.echoes(recording.id, start=959).samples, last)
        with page.expect_download(timeout=200_000) as download:
            press(page, "Original file")
        assert download.value.path().stat().st_size == recording.original.size
    log = (tmp_path / "nginx.log").read_text()
    assert "PATCH /api/v1/uploads/" in log
    assert [s for s in (key, station_key, PASSWORD, cookie["value"]) if s in log] == []

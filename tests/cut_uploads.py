"""Uploads that are cut three times, for the tests and, at full size, for the benchmark.

The link dies with no word to the server, then the server is killed and started again, and then the
sender is: the command is run again, or the page is loaded again.
"""

import hashlib
import shutil
import zipfile

import numpy as np
from playwright.sync_api import expect

import axicon
from axicon._store.echoes import write_echoes
from axicon._store.group import Group
from tests.lab import Process, eventually
from tests.scenes import make_setup

_FRAME = (1, 64, 8192)
_CUTS = (0.3, 0.55, 0.8)
_PATIENCE = 900


def write_scan(path, size):
    """Write a zipped recording of about `size` bytes, no two frames alike. Return its last one."""
    n_values = np.prod(_FRAME)
    n_frames = -(-int(size) // (2 * n_values))
    values = np.random.default_rng(0).integers(-99, 99, n_values + n_frames - 1, np.int16)
    samples = np.lib.stride_tricks.sliding_window_view(values, n_values).reshape(-1, *_FRAME)
    write_echoes(store := path.with_suffix(".zarr"), axicon.Acquisition(make_setup(), samples))
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in Group.open(store, "it").files():
            archive.writestr(name, content)
    shutil.rmtree(store)
    return samples[-1:]


def sha256_of(path):
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _cut_three_times(server, wire, file, start, stop, while_away=lambda: None):
    def reach(share):
        wire.hold_at = share * file.stat().st_size
        eventually(lambda: wire.uploaded >= wire.hold_at, _PATIENCE)

    wire.hold_at = _CUTS[0] * file.stat().st_size
    start()
    reach(_CUTS[0])
    wire.cut(unnoticed=True)

    reach(_CUTS[1])
    server.process.kill()
    wire.cut()
    wire.hold_at = _CUTS[2] * file.stat().st_size
    while_away()
    server.restart()

    reach(_CUTS[2])
    stop()
    wire.cut()
    wire.hold_at = float("inf")
    start()


def upload_by_command(server, wire, *files, **variables):
    """Cut the last of the files. Return what the second run printed."""
    runs = []

    def start():
        address = {"AXICON_SERVER": wire.url, "AXICON_KEY": server.key}
        runs.append(Process("upload", *files, **address, **variables))

    try:
        _cut_three_times(server, wire, files[-1], start, lambda: runs[0].process.kill())
        assert runs[1].process.wait(_PATIENCE) == 0, runs[1].output
        return runs[1].output
    finally:
        for run in runs:
            run.__exit__()


def upload_by_browser(server, wire, page, file, look=lambda moment: None):
    """Choose the file in the viewer, and import it. `look` is called at each message."""
    page.set_default_timeout(120_000)
    page.on("dialog", lambda question: question.accept())  # Whether to leave the page.
    tray, n_starts = page.get_by_label("Uploads"), 0

    def start():
        nonlocal n_starts
        page.goto(f"{wire.url}/#/studies")
        if (n_starts := n_starts + 1) > 1:
            expect(tray).to_contain_text("Upload the same file again to resume", timeout=120_000)
            look("unfinished")
        page.locator("input[type=file]").set_input_files(file)

    def while_away():
        expect(tray).to_contain_text("The server does not answer", timeout=120_000)
        look("away")

    server.sign_in(page)
    _cut_three_times(server, wire, file, start, lambda: page.goto("about:blank"), while_away)
    page.get_by_role("button", name="Import", exact=True).click(timeout=1000 * _PATIENCE)
    page.get_by_role("link", name="Stored. Open the study").wait_for(timeout=1000 * _PATIENCE)


def stored_once(server, file, last_frame):
    """Check that the lab's one study holds the file once, and whole. Return its hash."""
    with server.client() as lab:
        (study,) = lab.studies()
        (recording,) = [r for r in lab.study(study.id).recordings if r.name == file.name]
        last = lab.echoes(recording.id, start=recording.n_frames - 1).samples
    assert np.array_equal(last, last_frame)
    (original,) = (server.data_dir / "recordings" / recording.id).glob("original.*")
    assert recording.original.sha256 == sha256_of(original) == sha256_of(file)
    eventually(lambda: not list(server.data_dir.glob("uploads/*")))
    return recording.original.sha256

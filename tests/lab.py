"""Real servers, stations and browsers on loopback, for the tests and the live benchmark."""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

from axicon_client import Client

AXICON = [sys.executable, "-m", "axicon"]
DATA = Path(os.environ.get("AXICON_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def environment(**variables):
    """Return this process's environment, less the developer's own Axicon options."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("AXICON_")}
    return kept | {"COLUMNS": "200"} | {name: str(value) for name, value in variables.items()}


def run(*arguments, **variables):
    """Run `axicon` to its end."""
    return subprocess.run(
        [*AXICON, *map(str, arguments)],
        env=environment(PYTHONUTF8=1, **variables),
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )


def eventually(probe, seconds=90):
    """Return the first true result of `probe`."""
    deadline = time.monotonic() + seconds
    while not (result := probe()):
        assert time.monotonic() < deadline, f"Still {result!r} after {seconds} s."
        time.sleep(0.05)
    return result


class Process:
    """`axicon` in the background. Leaving the block stops it."""

    def __init__(self, *arguments, **variables):
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "output")
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [*AXICON, *map(str, arguments)],
                env=environment(PYTHONUTF8=1, **variables),
                stdout=log,
                stderr=log,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        self._folder.cleanup()

    @property
    def output(self):
        return self._log.read_text("utf-8")

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(20)
        finally:
            self.process.kill()


class Server(Process):
    """`axicon serve` or `axicon demo`, on a free port unless one is given."""

    def __init__(self, *arguments, data_dir, port=0, **variables):
        super().__init__(*arguments, "--data-dir", data_dir, "--port", port, **variables)
        try:
            self.link, self.url, self.port, self.key = eventually(self._find_link).groups()
        except BaseException:
            self.stop()
            raise

    def _find_link(self):
        assert self.process.poll() is None, self.output
        return re.search(r"((http://\S+:(\d+))/#key=(\S+))\n", self.output)

    def client(self):
        return Client(self.url, self.key)

    def scanner(self, scanner_id, state="scanning"):
        """Wait until the scanner is in `state`, and return it."""
        with self.client() as lab:
            return eventually(
                lambda: [s for s in lab.scanners() if (s.id, s.state) == (scanner_id, state)]
            )[0]

    def station(self, *arguments, **variables):
        """Start a station that dials this server."""
        variables = {"AXICON_KEY": self.key} | variables
        return Process("station", "--server", self.url, *arguments, **variables)

    def own_station(self):
        """Return the process of the station that `axicon demo` started."""
        (child,) = eventually(psutil.Process(self.process.pid).children)
        return child


@contextlib.contextmanager
def chromium():
    """Yield a headless browser: the one on PATH, or else Playwright's own."""
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=next(filter(None, found), None),
            args=["--disable-background-networking", "--disable-gpu", "--disable-quic"],
        )
        with contextlib.closing(browser):
            yield browser

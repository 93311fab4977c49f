"""Real servers, stations and browsers on loopback, for the tests and the live benchmark."""

import contextlib
import functools
import io
import logging
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from unittest import mock

import httpx2
import numpy as np
import psutil
from playwright.sync_api import sync_playwright
from websockets.sync.client import connect

from axicon._cli.app import main
from axicon_client import Client
from tests.forks import Fork, Template, exit_status

AXICON = [sys.executable, "-m", "axicon"]
ADMIN, PASSWORD = "admin", "the tests' own password"
DATA = Path(os.environ.get("AXICON_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))

_FILE_COMMANDS = ("convert", "info", "reconstruct")
_template = None


def environment(**variables):
    """Return this process's environment, less the developer's own Axicon options."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("AXICON_")}
    return kept | {"COLUMNS": "200"} | {name: str(value) for name, value in variables.items()}


@contextlib.contextmanager
def quick_starts():
    """Within the block, commands run in this process or as forks. Benchmarks do without."""
    global _template
    if sys.platform != "linux":  # Windows cannot fork, and macOS's libraries do not survive it.
        yield
        return
    with contextlib.closing(_template := Template(environment(PYTHONUTF8=1))):
        try:
            yield
        finally:
            _template = None


def write_command(folder):
    """Put an `axicon` in a folder, which a shell can run and which starts as a fork."""
    if _template:
        (command := Path(folder, "axicon")).write_text(_template.shell_script())
        command.chmod(0o755)


def _start(arguments, variables, streams, family, fresh):
    """Start `axicon`: as a fork, unless that could differ from a new interpreter."""
    arguments, env = list(map(str, arguments)), environment(PYTHONUTF8=1, **variables)
    # Python and other libraries read their own variables as they load.
    read_late = all(name.startswith("AXICON_") or name == "PYTHONPATH" for name in variables)
    if _template and read_late and not fresh:
        place = {"streams": [stream.fileno() for stream in streams], "family": family}
        return Fork(_template.address, "axicon", arguments, env=env, **place)
    stdin, stdout, stderr = streams
    return subprocess.Popen(
        [*AXICON, *arguments], env=env, stdin=stdin, stdout=stdout, stderr=stderr
    )


def run(*arguments, stdin=None, fresh=False, **variables):
    """Run `axicon` to its end. With `fresh`, it has a new interpreter, as a user's has."""
    on_files = arguments and arguments[0] in _FILE_COMMANDS
    if _template and on_files and not (fresh or stdin or variables):
        return _call(list(map(str, arguments)))
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        paths = [Path(folder, name) for name in ("input", "output", "errors")]
        paths[0].write_text(stdin or "", "utf-8")
        modes = zip(paths, ("rb", "wb", "wb"), strict=True)
        streams = [stack.enter_context(path.open(mode)) for path, mode in modes]
        process = _start(arguments, variables, streams, folder, fresh)
        try:
            process.wait(120)
        finally:
            process.kill()
            process.wait()
        texts = (path.read_text("utf-8") for path in paths[1:])
        return subprocess.CompletedProcess(process.args, process.returncode, *texts)


def _call(arguments):
    """Run a command in this process, and return what a process of its own would give."""
    stdout, stderr, status = io.StringIO(), io.StringIO(), 0
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    with (
        mock.patch.dict(os.environ, environment(), clear=True),
        mock.patch.multiple(sys, argv=["axicon", *arguments], stdout=stdout, stderr=stderr),
        mock.patch.object(logging.root, "handlers", []),
        warnings.catch_warnings(action="default"),
    ):
        warnings.showwarning = lambda *about: stderr.write(warnings.formatwarning(*about[:4]))
        try:
            main()
        except SystemExit as end:
            status = exit_status(end)
        finally:
            for number, handler in handlers.items():
                if signal.getsignal(number) != handler:
                    signal.signal(number, handler)
    return subprocess.CompletedProcess(arguments, status, stdout.getvalue(), stderr.getvalue())


def eventually(probe, seconds=120):
    """Return the first true result of `probe`."""
    deadline = time.monotonic() + seconds
    while not (result := probe()):
        assert time.monotonic() < deadline, f"Still {result!r} after {seconds} s."
        time.sleep(0.05)
    return result


class Process:
    """`axicon` in the background. Leaving the block stops it.

    With `fresh`, it and its children are new interpreters, as a user's are, and never forks.
    """

    def __init__(self, *arguments, fresh=False, **variables):
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "output")
        with open(os.devnull, "rb") as nothing, self._log.open("wb") as log:
            streams = nothing, log, log
            self.process = _start(arguments, variables, streams, self._folder.name, fresh)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        if "Traceback" in self.output:
            print(self.output)  # pytest shows it beside a failure.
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
            self.process.wait()

    def own_worker(self):
        """Return the process that a server or `axicon worker` runs jobs in."""
        return self._child("axicon_server.jobs.local_worker")

    def _child(self, module):
        def find():
            for note in Path(self._folder.name).glob("[0-9]*"):
                with contextlib.suppress(psutil.Error):
                    fork = psutil.Process(int(note.name))
                    if note.read_text() == module and fork.status() != psutil.STATUS_ZOMBIE:
                        return fork
            for child in psutil.Process(self.process.pid).children():
                with contextlib.suppress(psutil.Error):
                    if module in child.cmdline():
                        return child
            return None

        return eventually(find)


class Server(Process):
    """`axicon serve` or `axicon demo`, on a free port unless one is given."""

    def __init__(self, *arguments, data_dir, port=0, database=None, **variables):
        self.data_dir, self.database = Path(data_dir), database
        self._arguments, self._variables = arguments, variables
        if database:
            variables = variables | {"AXICON_DATABASE": database}
        super().__init__(*arguments, "--data-dir", data_dir, "--port", port, **variables)
        try:
            self.link, self.url, self.port = eventually(self._find_link).groups()
        except BaseException:
            self.__exit__()
            raise

    def _find_link(self):
        assert self.process.poll() is None, self.output
        return re.search(r"((https?://\S+:(\d+))/\S*)\n", self.output)

    def restart(self):
        """Kill the server, if it still runs, and start it again as it was."""
        self.process.kill()
        self.__exit__()
        place = {"data_dir": self.data_dir, "port": self.port, "database": self.database}
        self.__init__(*self._arguments, **place, **self._variables)

    @functools.cached_property
    def key(self):
        """An API key of the administrator, whom the first run's link makes if need be."""
        with self.http(key="") as browser:
            credentials = {"username": ADMIN, "password": PASSWORD}
            if setup := re.search(r"once:\s+\S+#key=(\S+)", self.output):
                browser.post("/auth/setup", json=credentials | {"secret": setup[1]})
            else:
                browser.post("/auth/sign-in", json=credentials)
            return browser.post("/keys", json={}).raise_for_status().json()["secret"]

    def add_user(self, username, **options):
        """Invite a person who then chooses `PASSWORD`, and return an API key of theirs."""
        with self.http() as admin, self.http(key="") as browser:
            secret = admin.post("/users", json={"username": username, **options}).json()["secret"]
            browser.post("/auth/accept", json={"secret": secret, "password": PASSWORD})
            return browser.post("/keys", json={}).raise_for_status().json()["secret"]

    def sign_in(self, page, username=ADMIN):
        """Give a page's browser the cookie of a person."""
        assert self.key
        credentials = {"username": username, "password": PASSWORD}
        assert page.request.post(f"{self.url}/api/v1/auth/sign-in", data=credentials).ok

    def client(self, key=None):
        return Client(self.url, key or self.key)

    def http(self, key=None, **options):
        """Return a plain HTTP client for the API. With a `key` of "", it has only its cookies."""
        headers = {} if key == "" else {"Authorization": f"Bearer {key or self.key}"}
        base_url = f"{self.url}/api/v1"
        return httpx2.Client(
            base_url=base_url, headers=headers, trust_env=False, timeout=60, **options
        )

    def socket(self, route, key=None, **options):
        """Open one of the API's WebSockets."""
        headers = {} if key == "" else {"Authorization": f"Bearer {key or self.key}"}
        headers |= options.pop("headers", {})
        url = f"ws://127.0.0.1:{self.port}/api/v1/{route}"
        return connect(url, additional_headers=headers, proxy=None, **options)

    def command(self, *arguments, stdin=None):
        """Run a command on this server's data directory and database, or against its address."""
        variables = {"AXICON_DATABASE": self.database or "", "AXICON_DATA_DIR": self.data_dir}
        return run(
            *arguments, stdin=stdin, AXICON_SERVER=self.url, AXICON_KEY=self.key, **variables
        )

    def files(self):
        """Return all that lies in the folders of arrays."""
        # `os.walk` passes over a folder that the server has just removed, where `rglob` raises.
        return {
            Path(parent, name)
            for top in ("recordings", "results", "unsettled")
            for parent, folders, files in os.walk(self.data_dir / top)
            for name in folders + files
        }

    def scanner(self, scanner_id, state="scanning"):
        """Wait until the scanner is in `state`, and return it."""
        with self.client() as lab:
            return eventually(
                lambda: [s for s in lab.scanners() if (s.id, s.state) == (scanner_id, state)]
            )[0]

    def station(self, *arguments, **variables):
        """Start a station that dials this server."""
        variables = {
            "AXICON_KEY": self.key,
            "AXICON_SPOOL_DIR": self.data_dir / "spool",
        } | variables
        return Process("station", "--server", self.url, *arguments, **variables)

    def own_station(self):
        """Return the process of the station that `axicon demo` started."""
        return self._child("axicon_station._child")


def size_of(path):
    """Return a file's size, or 0 for a folder or a file that has just gone."""
    with contextlib.suppress(FileNotFoundError):
        return path.stat().st_size if path.is_file() else 0
    return 0


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def stored_numbers(server, recording_id):
    """Return the scanner's number for each frame of a recording."""
    with server.http() as http:
        answer = http.get(f"/recordings/{recording_id}/frames?field=frame_numbers")
    return np.load(io.BytesIO(answer.raise_for_status().content))


@contextlib.contextmanager
def chromium(*, light=False):
    """Yield a headless browser: the one on PATH, or else Playwright's own.

    If `light`, the headless shell comes first. It draws the same pages with a third of the work.
    """
    names = ["chromium-headless-shell"] * light + ["chromium", "chromium-browser", "google-chrome"]
    found = map(shutil.which, names)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=next(filter(None, found), None),
            args=[
                "--disable-background-networking",
                "--disable-gpu",
                "--disable-quic",
                "--enable-unsafe-swiftshader",
            ],
        )
        with contextlib.closing(browser):
            yield browser

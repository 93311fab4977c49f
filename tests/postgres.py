"""A real PostgreSQL on loopback, run from the machine's own build."""

import contextlib
import itertools
import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psutil
import psycopg
import pytest

from tests.lab import eventually, free_port

# PostgreSQL refuses to run as root.
DATABASE_USER = {"user": "nobody"} if os.name == "posix" and os.geteuid() == 0 else {}


def programs():
    """Return the folder of `initdb` and `postgres`. Debian keeps it off PATH."""
    debian = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
    if not (initdb := shutil.which("initdb", path=os.pathsep.join([*os.get_exec_path(), *debian]))):
        pytest.skip("PostgreSQL's initdb is not on PATH. Debian's package is postgresql.")
    return Path(initdb).resolve().parent


class Postgres:
    """A running server. Calling it gives the URL of a new, empty database.

    The URL's user owns that database and is no superuser, as in a lab.
    """

    def __init__(self, pid, port, password):
        self._pid, self._address = pid, f"{password}@127.0.0.1:{port}"
        self._names = (f"lab{number}" for number in itertools.count())
        self._administer(f"CREATE ROLE axicon LOGIN PASSWORD '{password}'")

    def __call__(self, encoding=None):
        name = next(self._names)
        options = f"TEMPLATE template0 LOCALE 'C' ENCODING '{encoding}'" if encoding else ""
        self._administer(f"CREATE DATABASE {name} OWNER axicon {options}")
        return f"postgresql://axicon:{self._address}/{name}"

    @contextlib.contextmanager
    def frozen(self):
        """Stop all the server's processes during the block, as a paused virtual machine would."""
        with contextlib.ExitStack() as thaw:
            (main := psutil.Process(self._pid)).suspend()
            thaw.callback(main.resume)
            for child in main.children():
                with contextlib.suppress(psutil.NoSuchProcess):
                    child.suspend()
                    thaw.callback(child.resume)
            yield

    def _administer(self, statement):
        url = f"postgresql://postgres:{self._address}/postgres"
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute(statement)


@contextlib.contextmanager
def postgres():
    """Run a server, and yield it as a `Postgres`."""
    folder, port, password = programs(), free_port(), secrets.token_hex()
    # Not under pytest's folders: as root it runs as another user, who must be able to enter.
    with tempfile.TemporaryDirectory() as home, Path(home, "log").open("wb") as log:
        Path(home, "password").write_text(password)
        if DATABASE_USER:
            for path in (home, Path(home, "password")):
                shutil.chown(path, **DATABASE_USER)
        options = {"cwd": home, "stdout": log, "stderr": log, **DATABASE_USER}
        login = ["-U", "postgres", "--pwfile=password", "--auth=scram-sha-256"]
        made = subprocess.run(
            [folder / "initdb", "-D", "data", "-E", "UTF8", "--no-sync", *login], **options
        )
        assert made.returncode == 0, Path(log.name).read_text()
        listen = ["-h", "127.0.0.1", "-p", str(port)]

        def is_ready():
            assert server.poll() is None, Path(log.name).read_text()
            return subprocess.run([folder / "pg_isready", "-q", *listen]).returncode == 0

        # -F spares the waits for the disk. No test cuts the power, or kills the database.
        with subprocess.Popen(
            [folder / "postgres", "-D", "data", "-F", "-k", "", *listen], **options
        ) as server:
            try:
                eventually(is_ready)
                yield Postgres(server.pid, port, password)
            finally:
                server.send_signal(signal.SIGINT)  # SIGTERM would wait for every client to leave.

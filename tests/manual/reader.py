"""Someone who follows a page: in a folder of their own, beside a server that is already running."""

import contextlib
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import httpx2
import numpy as np
import psutil
import yaml

import axicon
from axicon_client import Client, UnreachableError
from tests.lab import environment, eventually, free_port, write_command
from tests.manual.pages import ROOT, BadExampleError

_PARSERS = {"json": json.loads, "toml": tomllib.loads, "yaml": yaml.safe_load}
_SERVICE = re.compile(r"(?:\w+=\S* +)*(?:axicon|make) (demo|serve|station)\b")
_HOST = re.compile(r"\b(?!file:)\w+://(?:[^\s/@]*@)?([^\s/:\"'`]*)")
_IN_A_CLONE = (".venv", "Makefile", "web")
# `make` installs nothing anew. Its longest targets only start: CI is `make test` itself, and a
# benchmark's floors mean nothing on a busy machine.
_SHELL = """
set -aeo pipefail
curl() { command curl --fail-with-body "$@"; }
make() {
    case $1 in
        test | quick) set -- -C "$CLONE" "$1" ARGS="--collect-only -q tests/manual" ;;
        bench | soak | try-install) set -- -C "$CLONE" "$1" ARGS=--help ;;
    esac
    command make -o install -o browser "$@"
}
"""
_SAVE_VARIABLES = "import json, os, sys; json.dump(dict(os.environ), open(sys.argv[1], 'w'))"


class Reader:
    """Variables, files and Python names last from one block to the next."""

    def __init__(self, folder, server, *, names, stand_ins, variables):
        self.folder, self._server, self._stand_ins = folder, server, stand_ins
        self.names = {"axicon": axicon, "np": np, "Client": Client} | names
        for name in _IN_A_CLONE:
            (folder / name).symlink_to(ROOT / name)
        # `axicon` starts as a fork. `make demo` still runs the command that was installed.
        (commands := folder / ".commands").mkdir()
        write_command(commands)
        programs = [str(commands), str(Path(sys.executable).parent), os.environ["PATH"]]
        self._variables = environment(
            PATH=os.pathsep.join(programs),
            AXICON_SERVER=server.url,
            AXICON_KEY=server.key,
            AXICON_DATA_DIR=server.data_dir,
            AXICON_SPOOL_DIR=folder / "spool",
            XDG_DATA_HOME=folder,
            AXICON_FRAME_RATE=5,
            CLONE=ROOT,
            MAKEFLAGS="",
            ARGS="",  # `make test ARGS=...` exports it, and `make demo` would take it.
            NO_PROXY="127.0.0.1",
            **variables,
        )

    def follow(self, page, block):
        """Run a block, or raise an error that says where it is."""
        try:
            text = self._localised(block.text)
            if block.language in _PARSERS:
                _PARSERS[block.language](text)
            if block.file:
                (self.folder / block.file).write_text(text, "utf-8")
            elif block.language == "python":
                self._python(text, f"{page.name}:{block.line}")
            elif block.language == "sh":
                for command in _commands(text):
                    self._shell(command)
        except Exception as error:
            raise BadExampleError(f"{page.name}, line {block.line}: {error}") from error

    def _localised(self, text):
        """Put this run's addresses, folders and ids in place of the manual's."""
        for pattern, stand_in in self._stand_ins.items():
            if re.search(pattern, text):
                value = str(stand_in() if callable(stand_in) else stand_in)
                text = re.sub(pattern, value.replace("\\", r"\\"), text)
        return text

    def _python(self, text, name):
        _require_loopback(text)
        with self._server.client() as lab, contextlib.chdir(self.folder):
            self.names["lab"] = lab
            exec(compile(text, name, "exec"), self.names)

    def _shell(self, command):
        _require_loopback(command)
        if service := _SERVICE.match(command):
            return self._service(service[1], command)
        saved = self.folder / "variables.json"
        save = shlex.join([sys.executable, "-Sc", _SAVE_VARIABLES, str(saved)])
        with self._started(f"{command}\n{save}") as process:
            if process.wait(240):
                raise BadExampleError(f"`{command}` ended with {process.returncode}.")
        self._variables = json.loads(saved.read_text())
        return None

    def _service(self, kind, command):
        """Start what would run for ever, see that it works, and stop it."""
        port = free_port()
        own = {"AXICON_PORT": str(port), "AXICON_DATA_DIR": str(self.folder / f"data-{port}")}
        with self._server.client() as lab:
            before = {scanner.id for scanner in lab.scanners() if scanner.state == "scanning"}
            with self._started(
                re.sub(r"--port[ =]\d+", f"--port {port}", command), **own
            ) as process:

                def works():
                    if process.poll() is not None:
                        raise BadExampleError(f"`{command}` ended with {process.returncode}.")
                    with contextlib.suppress(httpx2.TransportError, UnreachableError):
                        if kind == "station":
                            return _sends_a_frame(lab, before)
                        httpx2.get(f"http://127.0.0.1:{port}/", trust_env=False).raise_for_status()
                        if kind == "serve":
                            return True
                        key = re.search(r"#key=(\S+)", self._output())[1]
                        with Client(f"http://127.0.0.1:{port}", key) as demo:
                            return _sends_a_frame(demo, set())
                    return False

                eventually(works, 240)

    @contextlib.contextmanager
    def _started(self, script, **variables):
        """Yield a shell, and then end it with all that it started."""
        with (self.folder / "output.log").open("wb") as log:
            process = subprocess.Popen(
                ["bash", "-c", _SHELL + script],
                cwd=self.folder,
                env=self._variables | variables,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError, psutil.NoSuchProcess):
                family = psutil.Process(process.pid).children(recursive=True)
                os.killpg(process.pid, signal.SIGTERM)
                eventually(lambda: not any(map(_is_alive, family)), 60)
            process.wait()
            print(self._output())  # pytest shows it beside a failure.

    def _output(self):
        return (self.folder / "output.log").read_text("utf-8", "replace")


def _is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def _sends_a_frame(lab, ignored):
    for scanner in lab.scanners():
        if scanner.id not in ignored and scanner.state == "scanning":
            with contextlib.closing(lab.live(scanner.id)) as frames:
                return next(frames).data.any()
    return False


def _require_loopback(text):
    if hosts := set(_HOST.findall(text)) - {"127.0.0.1"}:
        raise BadExampleError(f"It names {', '.join(hosts)}, and examples stay on this machine.")


def _commands(text):
    """Yield each whole command, however many lines it takes."""
    command = ""
    for line in text.splitlines():
        if command or not re.fullmatch(r"\s*(#.*)?", line):
            command += line + "\n"
            parsed = subprocess.run(["bash", "-n", "-c", command], capture_output=True)
            if not (line.endswith("\\") or parsed.stderr):
                yield command.strip()
                command = ""
    if command:
        raise BadExampleError(f"`{command.strip()}` is not a whole command.")

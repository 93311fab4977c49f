"""`axicon` as a Windows user runs it: by its own .exe, in a console of its own."""

import ctypes
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

AXICON = Path(sys.executable).with_name("axicon.exe")
CTRL_C, CTRL_BREAK = 0, 1


def eventually(probe, seconds=300):
    """Return the first true result of `probe`."""
    deadline = time.monotonic() + seconds
    while not (result := probe()):
        assert time.monotonic() < deadline, f"Still {result!r} after {seconds} s."
        time.sleep(0.2)
    return result


def run(*arguments, status=0, **variables):
    """Run a command to its end, and return what it printed."""
    done = subprocess.run(
        [AXICON, *map(str, arguments)],
        env=os.environ | variables,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
    )
    assert done.returncode == status, done.stdout
    assert "Traceback" not in done.stdout, done.stdout
    return done.stdout


class Console:
    """A command in the background. Leaving the block kills it, and fails on a traceback."""

    def __init__(self, *arguments, **variables):
        self._log = Path(tempfile.mkdtemp(), "output")
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [AXICON, *map(str, arguments)],
                env=os.environ | variables,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                creationflags=subprocess.CREATE_NO_WINDOW,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        print(self.output)
        assert "Traceback" not in self.output

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def family(self):
        """Return the Python processes that it has started, its own included."""
        everyone = psutil.Process(self.process.pid).children(recursive=True)
        return [process for process in everyone if process.name() == "python.exe"]

    def press(self, key):
        """Send Ctrl-C or Ctrl-Break to all in its console, as the keyboard does."""
        command = [sys.executable, __file__, str(self.process.pid), str(key)]
        subprocess.run(command, creationflags=subprocess.CREATE_NO_WINDOW, timeout=120)


if __name__ == "__main__":
    windows, (pid, key) = ctypes.windll.kernel32, map(int, sys.argv[1:])
    windows.FreeConsole()
    assert windows.AttachConsole(pid)
    assert windows.GenerateConsoleCtrlEvent(key, 0)

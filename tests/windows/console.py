"""`axicon` as a Windows user runs it: by its own .exe, in a console of its own."""

import _winapi
import contextlib
import ctypes
import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

AXICON = Path(sys.executable).with_name("axicon.exe")
CTRL_C, CTRL_BREAK, CLOSE = 0, 1, 2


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

    def generations(self):
        """Return handles of its children, of their children, and so on."""
        parent_of = psutil._ppid_map()  # `children()` needs a call that Wine lacks.
        found, pids = [], [self.process.pid]
        while pids := [pid for pid, parent in parent_of.items() if parent in pids]:
            found.append([_winapi.OpenProcess(_winapi.PROCESS_ALL_ACCESS, False, n) for n in pids])
        return found

    def send(self, event):
        """Send a console's event to all in it. Wine sends only Ctrl-C, so the rest are played."""
        if event == CTRL_C:
            command = [sys.executable, __file__, str(self.process.pid)]
            subprocess.run(command, creationflags=subprocess.CREATE_NO_WINDOW, timeout=120)
            return
        for python in itertools.chain(*self.generations()[1::2]):  # The others are launchers.
            handlers = _call_handlers(python, event)
            if event == CLOSE:  # Windows ends a process once they return, or have had their time.
                _winapi.WaitForSingleObject(handlers, 30_000)
                with contextlib.suppress(PermissionError):  # It has ended by itself.
                    _winapi.TerminateProcess(python, 1)


def _call_handlers(process, event):
    """Start the thread by which Windows tells a process of an event, and return its handle."""
    start, pointer = ctypes.windll.kernel32.CreateRemoteThread, ctypes.c_void_p
    start.argtypes, start.restype = [pointer] * 7, pointer
    routine = ctypes.cast(ctypes.windll.kernelbase.CtrlRoutine, pointer)
    thread = start(process, None, None, routine, event, None, None)
    assert thread, ctypes.WinError()
    return thread


if __name__ == "__main__":
    windows = ctypes.windll.kernel32
    windows.FreeConsole()
    assert windows.AttachConsole(int(sys.argv[1]))
    assert windows.GenerateConsoleCtrlEvent(CTRL_C, 0)

"""The shipped bridges on stand-in hardware, and a bare bridge that says whatever it is told to."""

import contextlib
import json
import os
import shutil
import socket
import struct
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import axicon_station
from tests.files import save_workspace, verasonics
from tests.lab import eventually

SHIPPED = Path(axicon_station.__file__).with_name("bridges")
STAND_INS = Path(__file__).parent / "station" / "stand_ins"
NUMPY_1 = Path(sys.prefix, "numpy1")


class Hardware:
    """A bridge's process, and the log of its stand-in hardware."""

    def __init__(self, folder, command, off, **variables):
        self.folder, self._off = folder, off
        (folder / "log").touch()
        self.process = subprocess.Popen(command, cwd=folder, env=os.environ | variables)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def events(self, kind):
        """Return the time and the value of each logged event of a kind."""
        lines = (line.split() for line in (self.folder / "log").read_text().splitlines())
        return [(float(when), "".join(rest)) for when, name, *rest in lines if name == kind]

    @property
    def volts(self):
        """The high voltage, or 0 if it is as low as it goes."""
        volts = float((self.events("volts") or [(0, 0)])[-1][1])
        return volts if volts > self._off else 0

    def time_to_off(self, action):
        """Return how long after `action` began the hardware's own log has the voltage go off."""
        eventually(lambda: self.volts, 20)  # A Verasonics only queues a new voltage.
        begun = time.time()
        action()
        eventually(lambda: not self.volts, 20)
        offs = (when for when, volts in self.events("volts") if float(volts) <= self._off)
        return next(when for when in offs if when > begun) - begun


def us4us(folder, port, *arguments):
    """Run the shipped script with nothing but NumPy 1 and the stand-in for ARRUS."""
    if not NUMPY_1.exists():
        pytest.skip("NumPy 1 is not installed: run scripts/install_numpy1.sh")
    command = [sys.executable, "-S", SHIPPED / "us4us_bridge.py", folder, "--port", str(port)]
    return Hardware(
        folder, [*command, *arguments], 0, PYTHONPATH=f"{NUMPY_1}{os.pathsep}{STAND_INS}"
    )


def vantage(folder, port, windows="", **options):
    """Run the shipped MATLAB function in Octave, under the stand-in for VSX."""
    if not shutil.which("octave-cli"):
        pytest.skip("Octave is not installed")
    save_workspace(folder / "workspace.mat", verasonics(**options))
    command = ["octave-cli", "--no-history", "--path", SHIPPED, STAND_INS / "vsx.m"]
    return Hardware(folder, command, 1.6, PORT=str(port), WINDOWS=windows)


class BareBridge:
    """It says hello, agrees to every command, and sends only what it is given."""

    def __init__(self, port, n_elements=32, **sweep):
        def dial():
            with contextlib.suppress(OSError):
                return socket.create_connection(("127.0.0.1", port))

        self.link, self.sending = eventually(dial), threading.Lock()
        self.program, self.firing, self.hung_up = None, threading.Event(), threading.Event()
        self.send(
            type="hello",
            name="Bare",
            clock=20e6,
            probe={"n_x": n_elements, "pitch": 0.3e-3, "center_frequency": 5e6},
            capabilities={"voltage": (1, 50)},
            sweep={"voltage": 5, "pulse_interval": 2e-4, "record_depth": 0.02} | sweep,
        )
        for work in (self._obey, self._ping):
            threading.Thread(target=work, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with contextlib.suppress(OSError):
            self.link.shutdown(socket.SHUT_RDWR)
        self.hung_up.wait()
        self.link.close()

    @property
    def pass_size(self):
        delays = self.program["delays"]
        return 2 * len(delays) * len(delays[0]) * self.program["n_samples"]

    def send(self, payload=b"", claimed=None, **header):
        text = json.dumps(header).encode()
        with self.sending:
            size = len(payload) if claimed is None else claimed
            self.link.sendall(struct.pack("<4sII", b"AXB1", len(text), size) + text)
            self.link.sendall(payload)

    def _obey(self):
        with contextlib.suppress(OSError, struct.error), self.link.makefile("rb") as stream:
            while True:
                command = json.loads(stream.read(struct.unpack("<4sII", stream.read(12))[1]))
                self.program = command.get("program", self.program)
                if command["type"] == "stop":
                    self.firing.clear()
                if "id" in command:
                    self.send(type="done", id=command["id"])
                if command["type"] == "start":
                    self.firing.set()
        self.firing.clear()
        self.hung_up.set()

    def _ping(self):
        with contextlib.suppress(OSError):
            while not self.hung_up.wait(2):
                self.send(type="ping")

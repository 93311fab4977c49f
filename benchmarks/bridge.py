"""Record 200 MB/s from a bridge for 20 s, with a viewer watching, beside a plain write.

The bridge, the station, the server and the viewer share this machine and one disk. A second run has
too little buffer to keep up, and its losses must add up.
"""

import contextlib
import os
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from benchmarks.report import Table, timed
from tests.bridges import BareBridge
from tests.lab import Server, eventually, free_port, stored_numbers

_RATE, _SECONDS = 200e6, 20
_SWEEP = {"n_angles": 11, "angle_span": 0.3, "record_depth": 0.08}


def plain_write(folder: Path) -> float:
    """Return the bytes a second of one file of the same size, synced at its end."""
    block = np.random.default_rng(0).bytes(16_000_000)

    def write() -> None:
        with (folder / "plain").open("wb") as file:
            for _ in range(round(_RATE * _SECONDS / len(block))):
                file.write(block)
            os.fsync(file.fileno())

    seconds, _ = timed(write)
    (folder / "plain").unlink()
    return _RATE * _SECONDS / seconds


def send(bridge: BareBridge, seconds: float) -> int:
    """Send on a clock, and return how many passes it fired. Its memory holds 0.25 s of them."""
    payload = np.random.default_rng(0).integers(-999, 999, bridge.pass_size // 2, "<i2").tobytes()
    period, begun, number = len(payload) / _RATE, time.monotonic(), 0
    while number < (count := round(seconds / period)):
        time.sleep(max(begun + number * period - time.monotonic(), 0))
        number = min(max(number, int((time.monotonic() - begun - 0.25) / period)), count - 1)
        bridge.send(payload, type="echoes", number=number, time=number * period)
        number += 1
    return count


def run(folder: Path, seconds: float, *options: object) -> tuple[int, int, int, int, float, bool]:
    """Return passes fired, kept and lost, their size, the live rate, and whether they add up."""
    port, shown = free_port(), list[int]()
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(Server("serve", "--workers", 0, data_dir=folder))
        stack.enter_context(server.station("--driver", "bridge", "--set", f"port={port}", *options))
        bridge = stack.enter_context(BareBridge(port, 128, **_SWEEP))
        lab, viewer = (stack.enter_context(server.client()) for _ in range(2))
        server.scanner("bridge", "stopped")
        lab.take_control("bridge", seconds=600)
        lab.start("bridge")

        def watch() -> None:
            with contextlib.suppress(Exception):
                shown.extend(frame.number for frame in viewer.live("bridge"))

        threading.Thread(target=watch, daemon=True).start()
        recording = lab.record("bridge", reconstruct=False)
        fired = send(bridge, seconds)
        rate = len(shown) / seconds
        eventually(lambda: shown[-1] == fired - 1)
        lab.stop_recording("bridge")
        recording = lab.wait_for_recording(recording.id)
        lost, numbers = (
            lab.recorder("bridge").take.lost_frames,
            stored_numbers(server, recording.id),
        )
        adds_up = lost == recording.lost_frames == fired - len(numbers)
        return fired, recording.n_frames, lost, bridge.pass_size, rate, adds_up


def main() -> list[str]:
    """Print a table, and return the targets that were missed."""
    table = Table("Buffer", "Fired", "Kept", "Lost", "Recorded", "Plain write", "Live view")
    for name, seconds, options in (("400 MB", _SECONDS, ()), ("1 MB", 5, ("--buffer", 1))):
        with tempfile.TemporaryDirectory() as folder:
            disk = plain_write(Path(folder))
            fired, kept, lost, size, live, adds_up = run(Path(folder), seconds, *options)
        rates = (f"{rate / 1e6:.0f} MB/s" for rate in (kept * size / seconds, disk))
        table.row(name, *map(str, (fired, kept, lost)), *rates, f"{live:.1f} /s")
        table.require(adds_up, f"{name}: the lost frames do not add up")
        if not options:
            table.require(not lost or kept * size / seconds >= disk, f"{lost} frames were lost")
    return table.missed

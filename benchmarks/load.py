"""Many viewers of the demo, a job beside them, and a browser on a slow link.

The viewers run in this process, and ask for frames as the browser does, two at a time. A frame's
delay is the moment that it is here, less that of its echoes: the simulator has our own clock.
"""

import asyncio
import statistics
import tempfile
import time

import numpy as np
from websockets.asyncio.client import connect

from axicon_client._frames import split
from axicon_client._messages import NEXT, FrameHeader
from benchmarks.report import Table
from tests.lab import Server, chromium
from tests.network import Wire

_VIEWERS, _SECONDS, _SLOW_SECONDS = 20, 20, 60
_SLOW_LINK = 5e6

_WATCH = """(seconds) => new Promise((resolve) => {
  const canvas = document.querySelector("canvas[data-frame]"), drawn = new Map();
  const note = ({frame}) => drawn.has(frame) || drawn.set(frame, Date.now());
  new MutationObserver(() => note(canvas.dataset)).observe(canvas, {attributes: true});
  setTimeout(() => resolve([...drawn]), 1000 * seconds);
})"""


async def view(server: Server, seconds: float, *, reads: bool = True) -> list[float]:
    """Return the delay of each new frame."""
    url = f"ws://127.0.0.1:{server.port}/api/v1/scanners/demo/live"
    headers, delays = {"Authorization": f"Bearer {server.key}"}, {}
    async with connect(
        url,
        additional_headers=headers,
        proxy=None,
        max_size=None,
        compression=None,
        close_timeout=0,
    ) as socket:
        await socket.send('{"budget": null}')
        if not reads:
            socket.transport.pause_reading()
        await asyncio.sleep(1)
        end = time.monotonic() + seconds
        await socket.send(NEXT)
        while time.monotonic() < end:
            await socket.send(NEXT)
            if not reads:
                await asyncio.sleep(1 / 30)
                continue
            while not isinstance(message := await socket.recv(), bytes):
                pass
            header, _ = split(FrameHeader, memoryview(message))
            delays[header.number] = time.monotonic() - header.time
    return list(delays.values())


def crowd(server: Server, *, with_a_deaf_one: bool = False) -> tuple[float, float, float]:
    """Return the slowest viewer's frame rate, the median delay and the worst 95th percentile."""

    async def gather() -> list[list[float]]:
        deaf = [asyncio.create_task(view(server, _SECONDS, reads=False))] if with_a_deaf_one else []
        seen = await asyncio.gather(*(view(server, _SECONDS) for _ in range(_VIEWERS)))
        await asyncio.gather(*deaf, return_exceptions=True)  # The server may have hung up on it.
        return seen

    seen = asyncio.run(gather())
    worst = max(float(np.percentile(delays, 95)) for delays in seen)
    return min(map(len, seen)) / _SECONDS, float(np.median(np.concatenate(seen))), worst


def slow_link(server: Server) -> tuple[float, np.ndarray]:
    """Return the browser's frame rate, and each drawn frame's delay."""
    with Wire(server.port, _SLOW_LINK) as wire, chromium() as browser, server.client() as lab:
        server.sign_in(page := browser.new_page(viewport={"width": 1440, "height": 900}))
        page.goto(wire.url)
        page.wait_for_selector("canvas[data-frame]")
        page.wait_for_timeout(5000)
        anchor, to_wall = next(lab.live("demo")), time.time() - time.monotonic()
        numbers, drawn = np.array(page.evaluate(_WATCH, _SLOW_SECONDS), float).T
    echoes = anchor.time + to_wall + (numbers - anchor.number) / 30
    return len(numbers) / _SLOW_SECONDS, drawn / 1e3 - echoes


def main() -> list[str]:
    """Print a table, and return the targets that were missed."""
    table = Table("Case", "Slowest viewer", "Median delay", "95 % under")

    def report(name: str, floor: float, rate: float, median: float, worst: float) -> None:
        table.row(name, f"{rate:.1f} /s", f"{median * 1e3:.0f} ms", f"{worst * 1e3:.0f} ms")
        table.require(rate >= floor, f"{name}: under {floor:g} frames a second")
        table.require(worst < 0.1 or floor < 25, f"{name}: delays over 100 ms")

    with tempfile.TemporaryDirectory() as folder, Server("demo", data_dir=folder) as server:
        server.scanner("demo")
        report(f"{_VIEWERS} viewers", 25, *crowd(server))
        report("and one that never reads", 25, *crowd(server, with_a_deaf_one=True))
        with server.client() as lab:
            recording = lab.record("demo", n_frames=100, reconstruct=False)
            lab.wait_for_recording(recording.id)
            jobs = [lab.submit(recording.id, {"method": "das"}) for _ in range(20)]
            while not lab.job(jobs[0].id).frames_done:
                time.sleep(0.2)
            report(f"{_VIEWERS} viewers and a job", 20, *crowd(server))
            unfinished = [job for job in jobs if lab.job(job.id).state in ("queued", "running")]
            table.require(bool(unfinished), "The jobs ended before the viewers did")
            for job in reversed(unfinished):
                lab.cancel(job.id)
        time.sleep(10)
        rate, delays = slow_link(server)
        report("A browser at 5 Mbit/s", 15, rate, *np.percentile(delays, [50, 95]))
        first, last = (statistics.median(third) for third in np.array_split(delays, 3)[::2])
        print(f"\nOn the slow link, the delay went from {first * 1e3:.0f} to {last * 1e3:.0f} ms.")
        table.require(last < 1.25 * first, "The delay grew on the slow link")
    return table.missed

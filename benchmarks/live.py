"""Start the demo, watch it in Chromium, and count the new frames that reach the canvas.

A first start has no compiled kernels and no cached echoes. The server, the station and the
browser share this machine's cores.
"""

import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.report import Table
from tests.lab import DATA, Server, chromium

_WATCH_SECONDS = 15
_FLOOR = 25.0
_LIMITS = {"first": 60.0, "later": 10.0}

_COUNT_FRAMES = """(seconds) => new Promise((resolve) => {
  const canvas = document.querySelector("canvas"), seen = new Set();
  new MutationObserver(() => seen.add(canvas.dataset.frame)).observe(canvas, {attributes: true});
  const start = performance.now();
  setTimeout(() => resolve(1000 * seen.size / (performance.now() - start)), 1000 * seconds);
})"""


def watch(browser: Any, folder: Path, arguments: list[object]) -> tuple[float, float, list[str]]:
    """Return the time to the first frame, the frame rate, and the page's own readout."""
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    caches = {"NUMBA_CACHE_DIR": folder / "kernels", "AXICON_CACHE_DIR": folder / "echoes"}
    start = time.perf_counter()
    with Server("demo", *arguments, data_dir=folder, **caches) as server, page:
        page.goto(server.link)
        page.wait_for_selector("canvas[data-frame]", timeout=120_000)
        first_frame = time.perf_counter() - start
        rate = page.evaluate(_COUNT_FRAMES, _WATCH_SECONDS)
        return first_frame, rate, page.locator(".readout dd").all_inner_texts()


def main() -> list[str]:
    """Print a table, and return the targets that were missed."""
    table = Table("Scanner", "Start", "First frame", "New frames", "Latency", "Reconstruction")
    scanners: dict[str, list[object]] = {"Simulated, 11 angles": []}
    if (file := DATA / "RFdata1.mat").exists():
        scanners["RFdata1.mat, 7 angles"] = [file]
    else:
        table.missed.append("RFdata1.mat is not in AXICON_TEST_DATA")
    with chromium() as browser:
        for name, arguments in scanners.items():
            with tempfile.TemporaryDirectory() as folder:
                for start, limit in _LIMITS.items():
                    seconds, rate, readout = watch(browser, Path(folder), arguments)
                    table.row(name, start, f"{seconds:.1f} s", f"{rate:.1f} /s", *readout[1:3])
                    table.require(seconds <= limit, f"{name}: {start} start over {limit:g} s")
                    table.require(rate >= _FLOOR, f"{name}: under {_FLOOR:g} frames a second")
    return table.missed

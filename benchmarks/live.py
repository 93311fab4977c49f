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
_FIRST_LOOP_SECONDS = 20  # A moving phantom is simulated while its first loop plays.
_FLOOR, _MAP_FLOOR, _VOLUME_FLOOR = 25.0, 15.0, 10.0
_SCANNERS: dict[str, list[object]] = {
    "Simulated, 11 angles": [],
    "Simulated matrix, volumes": ["--phantom", "helix"],
    "RFdata1.mat, 7 angles": [DATA / "RFdata1.mat"],
    "PWI_disk.mat, vectors": [DATA / "PWI_disk.mat", "--mode", "vector"],
    "Simulated vessel, vectors, SVD": [
        "--phantom",
        "vessel",
        "--mode",
        "vector",
        "--clutter",
        "svd",
    ],
}
_LIMITS = {"first": 60.0, "later": 10.0}

_COUNT_FRAMES = """(seconds) => new Promise((resolve) => {
  const counts = [["canvas", "frame"], [".maps", "time"]].map(([selector, name]) => {
    const element = document.querySelector(selector), seen = new Set();
    const observer = new MutationObserver(() => seen.add(element.dataset[name]));
    if (element) observer.observe(element, {attributes: true});
    return seen;
  });
  const start = performance.now();
  const rates = () => counts.map((seen) => 1000 * seen.size / (performance.now() - start));
  setTimeout(() => resolve(rates()), 1000 * seconds);
})"""


def watch(
    browser: Any, folder: Path, arguments: list[object]
) -> tuple[float, float, float, list[str]]:
    """Return the time to the first frame, the rates of frames and maps, and the page's readout."""
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    caches = {"NUMBA_CACHE_DIR": folder / "kernels", "AXICON_CACHE_DIR": folder / "echoes"}
    start = time.perf_counter()
    with Server("demo", *arguments, data_dir=folder, **caches) as server, page:
        page.goto(server.link)
        page.wait_for_selector("canvas[data-frame]", timeout=120_000)
        first_frame = time.perf_counter() - start
        if "--phantom" in arguments:
            page.wait_for_timeout(1000 * _FIRST_LOOP_SECONDS)
        frames, maps = page.evaluate(_COUNT_FRAMES, _WATCH_SECONDS)
        return first_frame, frames, maps, page.locator(".readout dd").all_inner_texts()[-3:-1]


def main() -> list[str]:
    """Print a table, and return the targets that were missed."""
    table = Table(
        "Scanner", "Start", "First frame", "New frames", "New maps", "Latency", "Reconstruction"
    )
    with chromium() as browser:
        for name, arguments in _SCANNERS.items():
            if any(isinstance(file, Path) and not file.exists() for file in arguments):
                table.missed.append(f"{name}: its file is not in AXICON_TEST_DATA")
                continue
            flow = "--mode" in arguments
            with tempfile.TemporaryDirectory() as folder:
                for start, limit in _LIMITS.items():
                    seconds, frames, maps, readout = watch(browser, Path(folder), arguments)
                    rates = f"{frames:.1f} /s", f"{maps:.1f} /s" if flow else ""
                    table.row(name, start, f"{seconds:.1f} s", *rates, *readout)
                    table.require(seconds <= limit, f"{name}: {start} start over {limit:g} s")
                    floor = _VOLUME_FLOOR if "helix" in arguments else _FLOOR
                    table.require(frames >= floor, f"{name}: under {floor:g} frames a second")
                    table.require(maps >= _MAP_FLOOR or not flow, f"{name}: too few maps")
    return table.missed

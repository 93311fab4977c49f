"""Take the README's picture of the simulated scan: `python -m scripts.screenshot OUT [ARGS]`."""

import sys
import tempfile

from tests.lab import Server, chromium

if __name__ == "__main__":
    output, *arguments = sys.argv[1:]
    with (
        tempfile.TemporaryDirectory() as folder,
        Server("demo", *arguments, data_dir=folder) as server,
        chromium() as browser,
    ):
        page = browser.new_page(viewport={"width": 1200, "height": 820})
        page.goto(server.link)
        page.wait_for_selector("canvas[data-frame]", timeout=120_000)
        page.wait_for_timeout(4000)
        page.screenshot(path=output)

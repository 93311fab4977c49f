"""Install Axicon as README.md says to, in a new environment with no Node.js, and watch its demo.

`python -m scripts.try_install wheel` builds a wheel of the working tree and installs that. `git`
installs the last commit by its URL. Both happen outside the checkout, and need a package index.
"""

import argparse
import os
import re
import shutil
import subprocess
import tempfile
import venv
from pathlib import Path

from tests.lab import chromium, environment, eventually

_ROOT = Path(__file__).resolve().parents[1]
# Where the files of each source folder must be once they are installed.
_PLACES = {"engine": "", "client": "", "station": "", "server": ""} | {
    "migrations": "axicon_server/migrations"
}
_WATCH = """
import itertools, sys, time
from axicon_client import Client

with Client(sys.argv[1]) as lab:
    while not lab.scanners():
        time.sleep(0.1)
    frames = list(itertools.islice(lab.live(lab.scanners()[0].id), 10))
assert len({frame.data.tobytes() for frame in frames}) == 10, "The frames are not all new."
print("The client got 10 new frames on", frames[0].grid)
"""


class _Home:
    """A new environment, on whose PATH are only its own programs, git and a shell."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.programs = folder, folder / "venv" / "bin"
        venv.create(self.programs.parent, with_pip=True, symlinks=True)
        for name in ("git", "sh"):
            (self.programs / name).symlink_to(shutil.which(name) or name)
        self.variables = environment(
            PATH=self.programs,
            PYTHONPATH="",
            PIP_DISABLE_PIP_VERSION_CHECK=1,
            AXICON_CACHE_DIR=folder / "cache",
        )

    def run(self, *command: str | Path, timeout: float = 1200) -> None:
        subprocess.run(command, env=self.variables, cwd=self.folder, check=True, timeout=timeout)


def _sources() -> list[Path]:
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    names = subprocess.check_output(listing, cwd=_ROOT).split(b"\0")
    return [path for name in names if (_ROOT / (path := Path(os.fsdecode(name)))).is_file()]


def copy_sources(folder: Path) -> None:
    """Copy the working tree, so that nothing that was built before can find its way in."""
    for path in _sources():
        (copy := folder / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(_ROOT / path, copy)


def _build_wheel(home: _Home) -> Path:
    copy_sources(home.folder / "source")
    home.run("pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", "dist", "./source")
    shutil.rmtree(home.folder / "source")
    (wheel,) = (home.folder / "dist").glob("*.whl")
    print(f"Built {wheel.name}, {wheel.stat().st_size / 1e6:.1f} MB")
    return wheel


def _check_files(home: _Home) -> None:
    (packages,) = home.programs.parent.glob("lib/*/site-packages")
    missing = [
        str(path)
        for path in _sources()
        if path.parts[0] in _PLACES
        and not packages.joinpath(_PLACES[path.parts[0]], *path.parts[1:]).is_file()
    ]
    if missing:
        raise SystemExit(f"These were not installed: {', '.join(missing)}")


def _watch_demo(home: _Home) -> None:
    log = home.folder / "demo.log"
    command = ["axicon", "demo", "--port", "0", "--data-dir", "data"]
    with (
        log.open("wb") as output,
        subprocess.Popen(
            command, env=home.variables, cwd=home.folder, stdout=output, stderr=output
        ) as demo,
    ):

        def find_link() -> re.Match[str] | None:
            if demo.poll() is not None:
                raise SystemExit("The demo ended.")
            return re.search(r"(http://\S+)\n", log.read_text())

        try:
            link = eventually(find_link)[1]
            home.run("python", "-c", _WATCH, link, timeout=300)
            with chromium() as browser:
                page = browser.new_page()
                page.goto(link)
                canvas = page.locator("canvas[data-frame]").first
                first = int(canvas.get_attribute("data-frame", timeout=120_000))
                eventually(lambda: int(canvas.get_attribute("data-frame")) > first + 10)
            print("The viewer showed the scan, live.")
        except BaseException:
            print(log.read_text())
            raise
        finally:
            demo.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.try_install", description=__doc__)
    parser.add_argument("source", choices=("wheel", "git"))
    source = parser.parse_args().source
    with tempfile.TemporaryDirectory() as folder:
        home = _Home(Path(folder))
        wanted = _build_wheel(home) if source == "wheel" else f"git+{_ROOT.as_uri()}"
        pins = ["--constraint", _ROOT / "constraints.txt"] if source == "wheel" else []
        home.run("pip", "install", "--quiet", *map(str, pins), wanted)
        _check_files(home)
        _watch_demo(home)


if __name__ == "__main__":
    main()

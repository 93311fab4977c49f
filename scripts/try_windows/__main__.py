"""Install a wheel of the working tree in a Windows Python under Wine, and run tests/windows there.

Other arguments go to pytest. The first run needs Debian's packages, micromamba and a package index.
"""

import argparse
import contextlib
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from scripts.try_install import copy_sources
from scripts.try_windows.wine import Wine, windows_path
from tests.lab import Server

_ROOT = Path(__file__).resolve().parents[2]


def _install_axicon(wine: Wine, folder: Path) -> None:
    copy_sources(source := folder / "source")
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir"]
    subprocess.run([*build, str(folder), str(source)], check=True)
    (wheel,) = map(windows_path, folder.glob("*.whl"))
    wine.pip_install("--force-reinstall", "--no-deps", wheel)  # Its version may be the same.
    pins = windows_path(_ROOT / "constraints.txt")
    wine.pip_install("--constraint", pins, wheel, "pytest", "pytest-timeout")


def _run_trials(wine: Wine, folder: Path, arguments: list[str]) -> None:
    """They are copied out of the checkout, so that they can import only what is installed."""
    shutil.rmtree(trials := wine.drive / "trials", ignore_errors=True)
    shutil.copytree(_ROOT / "tests" / "windows", trials)
    with Server("serve", data_dir=folder / "linux") as linux:
        variables = {"OTHER_SERVER": linux.url, "OTHER_KEY": linux.key}
        wine.python("-u", "-m", "pytest", r"C:\trials", *arguments, **variables)
        checked = linux.command("check")
        print("On the Linux server:", checked.stdout + checked.stderr, end="")
        checked.check_returncode()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.try_windows", description=__doc__)
    parser.add_argument("--no-install", action="store_true", help="try the last run's wheel again")
    options, for_pytest = parser.parse_known_args()
    wine = Wine()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        try:
            wine.prepare()
            stack.callback(wine.shut_down)
            if not options.no_install:
                _install_axicon(wine, folder)
            _run_trials(wine, folder, for_pytest)
        except subprocess.CalledProcessError as error:
            raise SystemExit(str(error)) from None


if __name__ == "__main__":
    main()

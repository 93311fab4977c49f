"""A Windows Python under Wine, made once and kept in the user's cache folder."""

import os
import shutil
import subprocess
import threading
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath

import platformdirs

from tests.lab import environment

# The oldest that Axicon takes, and one whose clock is coarse. Later ones ask WMI about the machine,
# which crashes Wine 8.
_PYTHON = "3.11"
_COMPILER = "x86_64-w64-mingw32-gcc"
_DEBIAN_PACKAGES = {"wine": ["wine", "wine64"], _COMPILER: ["gcc-mingw-w64-x86-64-win32"]}
_UNWANTED = ("DISPLAY", "WAYLAND_DISPLAY", "PYTHONDONTWRITEBYTECODE", "PYTHONPATH", "PYTHONUTF8")
_PATIENCE = 3600


def windows_path(path: Path) -> str:
    """Return a file's name as Wine's programs know it."""
    return str(PureWindowsPath("Z:", path.absolute()))


class Wine:
    """Its Python is in a virtual environment, as a user's is."""

    def __init__(self) -> None:
        self.folder = platformdirs.user_cache_path("axicon-windows")
        self.drive = self.folder / "prefix" / "drive_c"
        self._variables = environment(
            WINEPREFIX=self.drive.parent,
            WINEDEBUG="-all",
            # Wine's own C runtime lacks functions that NumPy calls. The rest must open no dialog.
            WINEDLLOVERRIDES="ucrtbase=n,b;mscoree=;mshtml=;winedbg.exe=",
            LC_ALL="C.UTF-8",  # Wine reads file names by it. Its programs still see code page 1252.
            NUMBA_CACHE_DIR=r"C:\kernels",
            AXICON_CACHE_DIR=r"C:\echoes",
        )
        for name in _UNWANTED:
            self._variables.pop(name, None)

    def prepare(self) -> None:
        """Install whatever is missing."""
        _install_debian_packages()
        if not (ready := self.folder / f"python-{_PYTHON}.ready").exists():
            self._create()
            ready.touch()
        packages = self.drive / "venv" / "Lib" / "site-packages"
        shutil.copy(Path(__file__).with_name("sitecustomize.py"), packages)

    def _create(self) -> None:
        if not shutil.which("micromamba"):
            raise SystemExit("Install micromamba. It fetches conda-forge's Python for Windows.")
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(parents=True)
        base = self.folder / "python"
        source = ["--platform", "win-64", "--override-channels", "--channel", "conda-forge"]
        create = ["micromamba", "create", "--quiet", "--yes", "--prefix", str(base)]
        subprocess.run([*create, *source, f"python={_PYTHON}"], check=True)
        self._run("wineboot", "--init")
        self._run("winecfg", "-v", "win10")
        library = self.drive / "windows" / "system32" / "bcryptprimitives.dll"
        code = Path(__file__).with_name("bcryptprimitives.c")
        subprocess.run([_COMPILER, "-shared", "-O2", "-o", library, code], check=True)
        self._run(windows_path(base / "python.exe"), "-m", "venv", r"C:\venv")

    def python(self, *arguments: str, **variables: str) -> None:
        """Run Python on drive C, and raise `CalledProcessError` if it fails."""
        self._run(r"C:\venv\Scripts\python.exe", *arguments, **variables)

    def pip_install(self, *arguments: str) -> None:
        # pip's own settings may name files, as /etc/..., which are found only from drive Z.
        python, pip = r"C:\venv\Scripts\python.exe", ["-m", "pip", "install", "--quiet"]
        self._run(python, *pip, *arguments, cwd=self.folder.anchor)

    def shut_down(self) -> None:
        """End every program that still runs in this installation of Wine, and no other."""
        subprocess.run(["wineserver", "--kill"], env=self._variables, check=False)

    def _run(self, *command: str, cwd: str | None = None, **variables: str) -> None:
        # Windows' Python cannot start on some of Unix's terminals and files, but can on a pipe.
        process = subprocess.Popen(
            ["wine", *command],
            env=self._variables | variables,
            cwd=cwd or (self.drive if self.drive.exists() else self.folder),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        # Wine's services inherit the pipe and keep it open, so its end is not waited for.
        relay = threading.Thread(target=_relay, args=(process.stdout,), daemon=True)
        relay.start()
        status = process.wait(_PATIENCE)
        relay.join(1)
        if status:
            raise subprocess.CalledProcessError(status, command)


def _relay(lines: Iterable[bytes]) -> None:
    for line in lines:
        print(line.decode("cp1252", "replace").rstrip(), flush=True)


def _install_debian_packages() -> None:
    missing = [
        package
        for program, packages in _DEBIAN_PACKAGES.items()
        if not shutil.which(program)
        for package in packages
    ]
    if not missing:
        return
    if os.geteuid() or not shutil.which("apt-get"):
        raise SystemExit(f"Install Debian's packages {', '.join(missing)}, or their equivalents.")
    quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    for arguments in (["update"], ["install", "--yes", "--no-install-recommends", *missing]):
        subprocess.run(["apt-get", "-qq", *arguments], env=quiet, check=True)

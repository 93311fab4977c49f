"""Small labs, their backups, and the disks that those lie on."""

import contextlib
import shutil
import subprocess
from pathlib import Path

import pytest

from axicon_server.archive import schema
from axicon_server.archive.archive import Archive
from tests.lab import run

RELEASED = Path(__file__).parent / "releases" / "0.1.0" / "data"
RECORDING = "a1f813434b7c27cc"
SOUND = "Every checksum is right in 2 recordings and 2 results"


def axicon(*arguments, at, database=None):
    """Run a command with the two variables that a lab would have set."""
    return run(*arguments, AXICON_DATA_DIR=at, AXICON_DATABASE=database or "", AXICON_PORT=0)


def succeeds(*arguments, **place):
    ended = axicon(*arguments, **place)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout + ended.stderr


def fails(*arguments, **place):
    ended = axicon(*arguments, **place)
    assert (ended.returncode, "Traceback" in ended.stderr) == (1, False), ended.stderr
    return ended.stderr


def released_copy(folder, database=None):
    """Do as 0.1.0's `backup` did, WAL mode and all, or with a `database` as its `restore`."""
    shutil.copytree(RELEASED, folder)
    if database:
        old, new = Archive(folder).catalogue, Archive(folder, database).catalogue
        with old.connection(write=False) as source, new.connection(write=True) as target:
            schema.copy_catalogue(source, target)
        old.close()
        new.close()
        (folder / "catalogue.sqlite").unlink()
    return folder


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


def room(*folders):
    """Return the bytes of disk that folders take together, with each shared file counted once."""
    stats = (path.stat() for folder in folders for path in (folder, *folder.rglob("*")))
    return sum({stat.st_ino: stat.st_blocks * 512 for stat in stats}.values())


@contextlib.contextmanager
def mounted(point, *options):
    point.mkdir()
    if subprocess.run(["mount", *map(str, options), point]).returncode:
        pytest.skip("only root can mount a disk")
    try:
        yield point
    finally:
        subprocess.run(["umount", "--lazy", point], check=True)


@contextlib.contextmanager
def read_only(folder):
    """Yield the folder as a read-only mount shows it, which binds root too."""
    with mounted(folder.with_name(f"{folder.name} #1, 100% é?"), "--bind", "-r", folder) as point:
        with pytest.raises(OSError, match="Read-only file system"):
            (point / "written").touch()
        yield point

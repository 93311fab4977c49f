"""The versions that are released, each with a digest of its folder as it was on that day.

The list lies outside those folders, so it needs no git tag and holds in any copy of the sources.
"""

import hashlib
from pathlib import Path

LIST = Path(__file__).with_name("released.txt")


def digests():
    """Return the digest of each released version's folder, by version."""
    lines = LIST.read_text("utf-8").splitlines()
    return dict(line.split() for line in lines if line and not line.startswith("#"))


def digest(folder):
    """Return a SHA-256 that covers the name and the contents of every file in a folder."""
    files = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.is_file()}
    lines = (f"{hashlib.sha256(files[n].read_bytes()).hexdigest()}  {n}\n" for n in sorted(files))
    return hashlib.sha256("".join(lines).encode()).hexdigest()


def add(folder):
    """Put a version's folder on the list, for good."""
    with LIST.open("a", encoding="utf-8", newline="\n") as file:
        file.write(f"{folder.name} {digest(folder)}\n")

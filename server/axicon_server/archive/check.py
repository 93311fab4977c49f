"""Reading everything that is stored, against its checksums."""

import contextlib
import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from axicon import DamagedDataError, FileError
from axicon._store.group import Group
from axicon_server.archive.archive import Archive
from axicon_server.archive.folders import Folders
from axicon_server.archive.items import Item, is_listed, list_items

_PIECE_SIZE = 4_000_000


@dataclass
class Findings:
    """What a check found. `strays` are folders that the catalogue does not list."""

    items: list[Item]
    faults: list[str] = field(default_factory=list)
    strays: list[Path] = field(default_factory=list)


def check_archive(archive: Archive, on_fault: Callable[[str], object]) -> Findings:
    """Check the catalogue and all that it lists. A server may be running."""
    folders = archive.folders
    present = {*folders.recordings.glob("*"), *folders.results.glob("*")}
    unsettled = {marker.name for marker in folders.unsettled.glob("*")}
    with archive.snapshot() as connection:
        findings = Findings(list_items(connection))
        if archive.catalogue.file:
            for line in connection.exec_driver_sql("PRAGMA integrity_check").scalars():
                if line != "ok":
                    findings.faults.append(f"The catalogue is damaged: {line}.")
                    on_fault(findings.faults[-1])
    with contextlib.closing(archive.reader):
        for item in findings.items:
            if faults := list(faults_of(folders, item)):
                with archive.reader.connection(write=False) as connection:
                    purged = not is_listed(connection, item)
                for fault in () if purged else faults:
                    findings.faults.append(fault)
                    on_fault(fault)
    unlisted = present - {item.folder(folders) for item in findings.items}
    findings.strays = sorted(p for p in unlisted if p.stem not in unsettled and p.exists())
    return findings


def read_original(path: Path, sha256: str, what: str) -> Iterator[bytes]:
    """Yield an uploaded file in pieces. The last comes only if the whole is as it was."""
    digest, held = hashlib.sha256(), b""
    try:
        with path.open("rb") as file:
            while piece := file.read(_PIECE_SIZE):
                digest.update(piece)
                yield held
                held = piece
    except OSError as error:
        raise DamagedDataError(
            f"The original file of {what} cannot be read: {error.strerror}."
        ) from error
    if digest.hexdigest() != sha256:
        raise DamagedDataError(f"The original file of {what} is damaged: its checksum differs.")
    yield held


def faults_of(folders: Folders, item: Item) -> Iterator[str]:
    """Read all of an item, and say what is wrong with each bad part."""
    opener: Callable[[str, int], Group]
    opener = folders.open_result if item.kind == "result" else folders.open_echoes
    try:
        yield from opener(item.id, item.n_frames).faults()
    except FileError as error:
        yield str(error)
    if item.sha256:
        original = folders.original(item.id, item.name)
        try:
            for _ in read_original(original, item.sha256, f"recording {item.id}"):
                pass
        except DamagedDataError as error:
            yield str(error)

"""Reading everything that is stored, against its checksums."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import Connection, inspect, select

from axicon import DamagedDataError, FileError
from axicon._store.group import Group
from axicon_server.archive.archive import Archive
from axicon_server.archive.folders import Folders
from axicon_server.archive.tables import RecordingRow, ResultRow

_PIECE_SIZE = 4_000_000


@dataclass(frozen=True)
class Item:
    """A recording or a result, in the bin or not. Only an upload has a `name` and a `sha256`."""

    kind: str
    id: str
    n_frames: int
    name: str = ""
    sha256: str | None = None

    def folder(self, folders: Folders) -> Path:
        return folders.result(self.id) if self.kind == "result" else folders.recording(self.id)


@dataclass
class Findings:
    """What a check found. `strays` are folders that the catalogue does not list."""

    items: list[Item]
    faults: list[str] = field(default_factory=list)
    strays: list[Path] = field(default_factory=list)


def list_items(connection: Connection) -> list[Item]:
    """Return all that should be on disk. It reads only what every revision has."""
    row = RecordingRow
    recordings = connection.execute(select(row.id, row.n_frames, row.name, row.original_sha256))
    items = [Item("recording", *columns) for columns in recordings]
    if inspect(connection).has_table(ResultRow.__tablename__):
        results = connection.execute(select(ResultRow.id, ResultRow.n_frames))
        items += [Item("result", *columns) for columns in results]
    return items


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
    for item in findings.items:
        if faults := list(_faults(folders, item)):
            with archive.snapshot() as connection:
                purged = item.id not in {listed.id for listed in list_items(connection)}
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


def _faults(folders: Folders, item: Item) -> Iterator[str]:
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

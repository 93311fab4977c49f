"""What a catalogue says should be on disk. It reads only what every revision has."""

from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection, inspect, select

from axicon_server.archive.folders import Folders
from axicon_server.archive.tables import RecordingRow, ResultRow


@dataclass(frozen=True)
class Item:
    """A recording or a result, in the bin or not. Only an upload has a `name` and a `sha256`."""

    kind: str
    id: str
    n_frames: int
    name: str = ""
    sha256: str | None = None
    growing: bool = False

    def folder(self, folders: Folders) -> Path:
        return folders.result(self.id) if self.kind == "result" else folders.recording(self.id)


def list_items(connection: Connection) -> list[Item]:
    row = RecordingRow
    query = select(row.id, row.n_frames, row.name, row.original_sha256, row.ending.is_(None))
    items = [Item("recording", *columns) for columns in connection.execute(query)]
    if inspect(connection).has_table(ResultRow.__tablename__):
        results = connection.execute(select(ResultRow.id, ResultRow.n_frames))
        items += [Item("result", *columns) for columns in results]
    return items


def is_listed(connection: Connection, item: Item) -> bool:
    row = ResultRow if item.kind == "result" else RecordingRow
    return connection.scalar(select(row.id).filter_by(id=item.id)) is not None

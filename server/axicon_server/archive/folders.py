"""Where things lie in a data directory. Only ids name them, never a user's text."""

import re
from dataclasses import dataclass
from pathlib import Path

from axicon._store.group import Group


@dataclass(frozen=True)
class Folders:
    """A data directory. Workers use it too, with no catalogue."""

    root: Path

    @property
    def marker(self) -> Path:
        """Holds the directory's format, and the id of its catalogue."""
        return self.root / "archive.json"

    @property
    def unfinished(self) -> Path:
        """Is there until a backup or a restore into this directory has ended."""
        return self.root / "unfinished.json"

    @property
    def sqlite(self) -> Path:
        return self.root / "catalogue.sqlite"

    @property
    def cluster_key(self) -> Path:
        return self.root / "cluster.pem"

    @property
    def recordings(self) -> Path:
        return self.root / "recordings"

    @property
    def results(self) -> Path:
        return self.root / "results"

    @property
    def unsettled(self) -> Path:
        """Holds an empty file for each folder that is to go unless the catalogue lists it."""
        return self.root / "unsettled"

    @property
    def scratch(self) -> Path:
        return self.root / "scratch"

    def recording(self, recording_id: str) -> Path:
        return self.recordings / recording_id

    def echoes(self, recording_id: str) -> Path:
        return self.recording(recording_id) / "echoes.zarr"

    def original(self, recording_id: str, name: str) -> Path:
        suffix = re.search(r"\.[A-Za-z0-9]{1,8}\Z", name)
        return self.recording(recording_id) / f"original{suffix[0] if suffix else '.bin'}"

    def result(self, result_id: str) -> Path:
        return self.results / f"{result_id}.zarr"

    def open_echoes(self, recording_id: str, n_frames: int) -> Group:
        return Group.open(self.echoes(recording_id), f"recording {recording_id}", n_frames)

    def open_result(self, result_id: str, n_frames: int | None) -> Group:
        return Group.open(self.result(result_id), f"result {result_id}", n_frames)

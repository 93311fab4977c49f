"""The station's own disk, where a recording stays until the server has it.

A recording is a folder of parcels: `manifest`, numbered `.frames` files, and `ending`. A batch of
frames is deleted once the server has acknowledged it, and the folder after its ending.
"""

import contextlib
import logging
import os
import shutil
import threading
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import filelock
from numpy.typing import NDArray

from axicon import AxiconError, DamagedDataError, DiskFullError, FileError
from axicon._files import make_folder, remove_file, replace, require_space, write_durably
from axicon._store.array import as_bytes
from axicon_client._parcels import Batch, Ending, seal, unseal
from axicon_client._station_messages import Manifest

_log = logging.getLogger(__name__)

_CRASHED = Ending(state="interrupted", message="The station crashed or lost power while recording.")
# A station whose server was killed needs a moment to notice, and to let go of the spool.
_LOCK_PATIENCE = 8.0


class Spooled:
    """One recording. One thread adds to it, and another takes from it."""

    def __init__(self, folder: Path, manifest: Manifest, ending: Ending | None = None) -> None:
        self.folder, self.manifest, self.ending = folder, manifest, ending
        self.batches = deque(
            (path, path.stat().st_size) for path in sorted(folder.glob("*.frames"))
        )

    def add(self, batch: Batch, frames: Sequence[NDArray[Any]]) -> None:
        """Put frames on disk."""
        require_space(self.folder, sum(frame.nbytes for frame in frames))
        path = self.folder / f"{batch.numbers[0]:020}.frames"
        write_durably(path, *seal(batch, *map(as_bytes, frames)))
        self.batches.append((path, path.stat().st_size))

    def end(self, ending: Ending) -> None:
        """Take no more frames. The server hears how it ended even if the disk cannot."""
        with contextlib.suppress(DiskFullError, OSError):
            write_durably(self.folder / "ending", *seal(ending))
        self.ending = ending

    def oldest(self) -> bytes | None:
        """Return the oldest batch's parcel. A damaged one is set aside, and counts as lost."""
        while self.batches:
            path, _ = self.batches[0]
            try:
                unseal(Batch, parcel := path.read_bytes())
                return parcel
            except (DamagedDataError, FileNotFoundError) as error:
                _log.warning("Skipped %s. %s", path, error)
                with contextlib.suppress(FileNotFoundError):
                    replace(path, self.folder.with_name(f"{self.folder.name}-{path.stem}.damaged"))
                self.batches.popleft()
        return None

    def drop_oldest(self) -> None:
        """Delete the batch that the server has acknowledged."""
        remove_file(self.batches[0][0])
        self.batches.popleft()


class Spool:
    """The recordings of one scanner. Entering it locks the folder, and finds what is left there."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = filelock.FileLock(folder / "lock", thread_local=False)
        self.recordings: list[Spooled] = []
        self.changed = threading.Event()
        self._claiming = threading.Lock()
        self._claimed: os.stat_result | None = None

    def __enter__(self) -> Self:
        self._claim(_LOCK_PATIENCE)
        found = filter(None, map(_recover, self._folder.glob("[0-9a-f]" * 16)))
        self.recordings = sorted(found, key=lambda spooled: spooled.manifest.order.created)
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    @property
    def backlog(self) -> int:
        """The bytes that wait for upload."""
        return sum(size for spooled in self.recordings[:] for _, size in spooled.batches.copy())

    def fault(self) -> str:
        """Say why no recording could begin. A folder that was deleted is made again."""
        try:
            self._claim(0)
            require_space(self._folder, 1)
        except (AxiconError, OSError) as error:
            return str(error)
        if not os.access(self._folder, os.W_OK):
            return f"Cannot spool to {self._folder}: it is read-only."
        return ""

    def begin(self, manifest: Manifest, frame_size: int) -> Spooled:
        """Add a recording with no frames, if there is room for one."""
        self._claim(0)
        require_space(self._folder, frame_size)
        make_folder(folder := self._folder / manifest.order.recording_id)
        write_durably(folder / "manifest", *seal(manifest))
        self.recordings.append(spooled := Spooled(folder, manifest))
        return spooled

    def remove(self, spooled: Spooled) -> None:
        """Delete a recording that the server has whole."""
        remove_file(spooled.folder / "manifest")
        shutil.rmtree(spooled.folder, ignore_errors=True)
        self.recordings.remove(spooled)

    def _claim(self, patience: float) -> None:
        """Make the folder and lock it, unless the file that was locked is still the one there."""
        with self._claiming:
            with contextlib.suppress(OSError):
                if self._claimed and os.path.samestat(self._claimed, os.stat(self._lock.lock_file)):
                    return
            if self._claimed:
                _log.warning("%s was deleted, with any frames that waited in it.", self._folder)
            self._claimed = None
            try:
                self._lock.release(force=True)
                self._folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                make_folder(self._folder)
                self._lock.acquire(patience)
                self._claimed = os.stat(self._lock.lock_file)
            except filelock.Timeout:
                raise FileError(
                    f"The id {self._folder.name} is taken: another station spools to "
                    f"{self._folder}. Choose another with --id."
                ) from None
            except OSError as error:
                raise FileError(f"Cannot spool to {self._folder}: {error.strerror}.") from error


def _recover(folder: Path) -> Spooled | None:
    try:
        manifest, _ = unseal(Manifest, (folder / "manifest").read_bytes())
    except (DamagedDataError, OSError) as error:
        if any(folder.glob("*.frames")):
            _log.warning("%s is kept, but cannot be uploaded. %s", folder, error)
        else:
            shutil.rmtree(folder, ignore_errors=True)
        return None
    try:
        ending, _ = unseal(Ending, (folder / "ending").read_bytes())
    except (DamagedDataError, OSError):
        ending = _CRASHED
    return Spooled(folder, manifest, ending)

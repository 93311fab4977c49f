"""How much a server stores. The catalogue says, so no recording's folder is walked."""

import contextlib
import functools
import json
import math
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
from sqlalchemy import Text, cast, func, select
from sqlalchemy.orm import Session

from axicon import FileError, Recipe
from axicon._store.echoes import read_setup
from axicon_server.archive.folders import Folders
from axicon_server.archive.tables import ACTIVE, JobRow, RecordingRow, ResultRow
from axicon_server.jobs.sizes import result_size


@dataclass(frozen=True)
class Usage:
    """Bytes, as in `StorageStatus`."""

    recordings: int
    results: int
    promised: int
    scratch: int

    @property
    def used(self) -> int:
        return sum(astuple(self))


def measure(folders: Folders, session: Session) -> Usage:
    """Return the usage as this transaction sees it, with what it has added itself."""
    jobs = session.scalars(select(JobRow).where(JobRow.state.in_(ACTIVE))).all()
    return Usage(
        recordings=_recorded(session),
        results=int(session.scalar(select(func.sum(ResultRow.size))) or 0),
        promised=sum(promised_size(folders, job) for job in jobs),
        scratch=sum(map(_unshared_size, _scratch_files(folders))),
    )


def promised_size(folders: Folders, job: JobRow) -> int:
    return _promised(folders, job.recording_id, json.dumps(job.recipe), job.n_images)


def _recorded(session: Session) -> int:
    form = cast(RecordingRow.frame_shape, Text), RecordingRow.dtype
    sums = func.sum(RecordingRow.n_frames), func.sum(RecordingRow.original_size)
    return sum(
        int(n_frames) * math.prod(json.loads(shape)) * np.dtype(dtype).itemsize + int(files or 0)
        for shape, dtype, n_frames, files in session.execute(select(*form, *sums).group_by(*form))
    )


@functools.lru_cache(10_000)
def _promised(folders: Folders, recording_id: str, recipe_text: str, n_images: int) -> int:
    try:
        echoes = folders.open_echoes(recording_id, 1)
        setup, n_samples = read_setup(echoes), echoes["samples"].shape[-1]
    except FileError:  # The job will fail, and say why.
        return 0
    recipe = Recipe(**json.loads(recipe_text))
    return result_size(recipe, recipe.grid.grid(setup, n_samples), n_images)


def _scratch_files(folders: Folders) -> list[Path]:
    files: list[Path] = []
    for folder in folders.scratch.glob("*"):
        with contextlib.suppress(OSError):  # It was dropped meanwhile.
            files += folder.iterdir()
    return files


def _unshared_size(path: Path) -> int:
    """A file that is being accepted has a second name in its recording, and counts there."""
    with contextlib.suppress(OSError):
        if (facts := path.stat()).st_nlink == 1:
            return facts.st_size
    return 0

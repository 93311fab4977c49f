"""How much disk a server's data takes. The catalogue says, so no recording's folder is walked."""

import contextlib
import functools
import json
import math
from dataclasses import astuple, dataclass

import numpy as np
from sqlalchemy import Text, cast, func, select
from sqlalchemy.orm import Session

from axicon import FileError, Recipe
from axicon._store.disk import BLOCK, chunks_size, disk_size
from axicon._store.echoes import read_setup
from axicon_server.archive.folders import Folders
from axicon_server.archive.tables import ACTIVE, JobRow, RecordingRow, ResultRow
from axicon_server.jobs.sizes import result_size
from axicon_server.quota.claims import claimed

# Folders, descriptions, and the first chunks of the frames' stamps or of the images' axes.
_BARE_RECORDING, _BARE_RESULT = 30 * BLOCK, 14 * BLOCK
_STAMPS_SIZE = 18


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
        results=_results(session),
        promised=sum(promised_size(folders, job) for job in jobs),
        scratch=_scratch_size(folders) + claimed(folders.root),
    )


def promised_size(folders: Folders, job: JobRow) -> int:
    return _promised(folders, job.recording_id, json.dumps(job.recipe), job.n_images)


def _recorded(session: Session) -> int:
    """Those with no measured size, from a scanner or from 0.1.0, have a file for each frame."""
    size = int(session.scalar(select(func.sum(RecordingRow.disk_size))) or 0)
    form = cast(RecordingRow.frame_shape, Text), RecordingRow.dtype
    sums = func.count(), func.sum(RecordingRow.n_frames), func.sum(RecordingRow.original_size)
    query = select(*form, *sums).where(RecordingRow.disk_size.is_(None)).group_by(*form)
    for shape, dtype, count, n_frames, originals in session.execute(query):
        frame_size = math.prod(json.loads(shape)) * np.dtype(dtype).itemsize
        size += chunks_size(int(n_frames), frame_size) + int(n_frames) * _STAMPS_SIZE
        size += int(count or 0) * _BARE_RECORDING + int(originals or 0)
    return size


def _results(session: Session) -> int:
    """Those of 0.1.0 have no measured size. Each chunk of 16 images wastes up to a block."""
    estimate = ResultRow.size + ResultRow.n_frames * (BLOCK // 16) + _BARE_RESULT
    return int(session.scalar(select(func.sum(func.coalesce(ResultRow.disk_size, estimate)))) or 0)


@functools.lru_cache(10_000)
def _promised(folders: Folders, recording_id: str, recipe_text: str, n_images: int) -> int:
    try:
        echoes = folders.open_echoes(recording_id, 1)
        setup, n_samples = read_setup(echoes), echoes["samples"].shape[-1]
    except FileError:  # The job will fail, and say why.
        return 0
    recipe = Recipe(**json.loads(recipe_text))
    return result_size(recipe, recipe.grid.grid(setup, n_samples), n_images)


def _scratch_size(folders: Folders) -> int:
    """A file under review is left out, since it has a claim."""
    size = 0
    for folder in folders.scratch.glob("*"):
        with contextlib.suppress(OSError):  # It was dropped meanwhile.
            size += sum(disk_size(path) for path in folder.iterdir() if path.suffix != ".staged")
    return size

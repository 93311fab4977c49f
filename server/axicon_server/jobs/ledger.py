"""The dispatcher's side of the catalogue. It ignores news of an attempt that has ended."""

import json
import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

import axicon
from axicon._checks.causes import one_for_each_cause
from axicon._files import remove_partial_files
from axicon._store.echoes import read_setup
from axicon._store.group import Group
from axicon._store.images import create_images
from axicon_server.archive.archive import Archive
from axicon_server.archive.marker import Marker
from axicon_server.archive.tables import ACTIVE, JobRow, RecordingRow, ResultRow, ThumbnailRow
from axicon_server.jobs.outline import outline_result
from axicon_server.jobs.schedule import Work, merged
from axicon_server.jobs.service import start_afresh, stop_job
from axicon_server.jobs.tasks import Outcome, Source
from axicon_server.results.ensembles import as_runs
from axicon_server.results.facts import result_facts
from axicon_server.studies.index import index

_log = logging.getLogger(__name__)

_MOST_IDS = 10_000  # A database takes only so many parameters.


@dataclass(frozen=True)
class Begun:
    """What the tasks of one attempt need."""

    source: Source
    start: int
    chunk: int


class Ledger:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._folders = archive, archive.folders
        self._catalogue = archive.catalogue

    @property
    def commits(self) -> int:
        return self._catalogue.commits

    def active(self, job_ids: Collection[str] | None = None) -> dict[str, Work]:
        """Return the jobs that have not ended, by id: all, or only those among `job_ids`."""
        query = select(JobRow).where(JobRow.state.in_(ACTIVE))
        if job_ids is not None and len(job_ids) <= _MOST_IDS:
            query = query.where(JobRow.id.in_(job_ids))
        with self._catalogue.reading() as session:
            return {job.id: _work(job) for job in session.scalars(query)}

    def begin(self, result_id: str) -> Begun | None:
        """Make an attempt's store, or take up the one that a restart left.

        An attempt is void if its frames came from another version, or are gone, as from a backup.
        """
        with self._catalogue.writing() as session:
            if not (job := _attempt(session, result_id)):
                return None
            path, stop = self._folders.result(result_id), job.start + job.n_frames
            usable = path.exists() == (job.state == "running")
            if usable and job.version == axicon.__version__:
                if job.state == "queued":
                    self._archive.doubt(result_id)
                    self._create_store(job)
                    job.state, job.message = "running", ""
                chunk = self._store(job)["data"].chunk_rows
                return Begun(self._source(job.recording_id, stop, job.recipe), job.start, chunk)
            start_afresh(self._folders, job)
        self._archive.settle(result_id)
        return None

    def record(self, result_id: str, frames: range, outcome: Outcome) -> list[list[int]] | None:
        """Note frames that are on disk, and return all that are, or None once the attempt ends."""
        with self._catalogue.writing() as session:
            if not (job := _attempt(session, result_id)):
                return None
            job.done = done = merged([*job.done, (frames.start, frames.stop)])
            job.peak = max(job.peak, outcome.peak)
            job.warnings = list(one_for_each_cause(job.warnings, outcome.warnings))
            steps = job.n_images + _concludes(job.recipe)
            if finished := done == [[0, steps]]:
                job.state, job.message = "done", ""
                session.add(self._result(job))
                index(job.recording.study)
                _log.info("A job is done.", extra={"fields": {"job": job.id}})
        if finished:
            self._archive.settle(result_id)
        return None if finished else done

    def fail(self, result_id: str, error: str, message: str) -> None:
        with self._catalogue.writing() as session:
            if job := _attempt(session, result_id):
                stop_job(job, "failed", message, error)
                _log.info("A job failed. %s", message, extra={"fields": {"job": job.id}})
        self._archive.settle(result_id)

    def without_thumbnail(self) -> Source | None:
        """Return a recording that has a frame, and has not been drawn."""
        undrawn = RecordingRow.has_thumbnail.is_(None), RecordingRow.n_frames > 0
        with self._catalogue.reading() as session:
            row = session.scalar(select(RecordingRow).where(*undrawn).limit(1))
            return self._source(row.id, 1, row.recipe) if row else None

    def keep_thumbnail(self, recording_id: str, png: bytes | None) -> None:
        with self._catalogue.writing() as session:
            if row := session.get(RecordingRow, recording_id):
                row.has_thumbnail = png is not None
                if png and not row.thumbnail:
                    row.thumbnail = ThumbnailRow(png=png)
                index(row.study)

    def _source(self, recording_id: str, n_frames: int, recipe: object) -> Source:
        pairing = marker.pairing if (marker := Marker.read(self._folders)) else None
        return Source(str(self._folders.root), recording_id, n_frames, json.dumps(recipe), pairing)

    def _store(self, job: JobRow) -> Group:
        return self._folders.open_result(job.result_id, job.n_images)

    def _create_store(self, job: JobRow) -> None:
        frames = range(job.start, job.start + job.n_frames)
        echoes = self._folders.open_echoes(job.recording_id, frames.stop)
        recipe = axicon.Recipe(**job.recipe)
        outline = outline_result(recipe, echoes, frames)
        create_images(
            self._folders.result(job.result_id),
            recipe.grid.grid(read_setup(echoes), job.recording.frame_shape[2]),
            outline.n_images,
            outline.times,
            recipe,
            recording_id=job.recording_id,
            start=job.start,
            stop=frames.stop,
            ensembles=as_runs(outline.ensembles, job.start),
            recipe=job.recipe,
            version=job.version,
            setup=echoes.attributes["setup"],
        )

    def _result(self, job: JobRow) -> ResultRow:
        remove_partial_files(self._folders.result(job.result_id))
        (store := self._store(job)).annotate(warnings=job.warnings)
        kept = ("recording_id", "recipe", "version", "start", "peak", "warnings")
        return ResultRow(
            id=job.result_id,
            **{name: getattr(job, name) for name in kept},
            stop=job.start + job.n_frames,
            ensembles=store.attributes.get("ensembles"),
            **result_facts(store, job.recipe),
        )


def _work(job: JobRow) -> Work:
    concludes, created = _concludes(job.recipe), job.created.timestamp()
    return Work(job.result_id, job.user, job.n_images, job.done, concludes, created=created)


def _concludes(recipe: Mapping[str, Any]) -> bool:
    return recipe.get("stimulus") is not None


def _attempt(session: Session, result_id: str) -> JobRow | None:
    query = select(JobRow).where(JobRow.result_id == result_id, JobRow.state.in_(ACTIVE))
    return session.scalar(query)

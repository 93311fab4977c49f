"""Submitting, watching and stopping jobs."""

import math
from typing import Annotated

from fastapi import HTTPException
from pydantic import Field

import axicon
from axicon._methods.choice import with_needs
from axicon._motion.functional import changing_stimulus
from axicon._store.echoes import read_processing, read_setup
from axicon_client._records import Job, JobState
from axicon_server.archive.archive import Archive
from axicon_server.archive.folders import Folders
from axicon_server.archive.tables import ACTIVE, JobRow, RecordingRow, new_id, now
from axicon_server.archive.view import Visit
from axicon_server.inputs import FrameRange, Index, Input
from axicon_server.jobs.outline import outline_result
from axicon_server.jobs.sizes import result_size
from axicon_server.quota.service import require_room
from axicon_server.quota.usage import promised_size
from axicon_server.recordings.service import state_of

QUEUED = "Waiting for its turn."

_MAX_PIXELS = 32_000_000


class NewJob(Input):
    """By default it takes every frame, with the recipe that `axicon.reconstruct` would use."""

    recording_id: str
    recipe: axicon.Recipe = axicon.Recipe()
    start: Annotated[Index, Field(strict=True)] = 0
    stop: Annotated[Index, Field(strict=True)] | None = None


class JobFilter(Input):
    state: JobState | None = None
    limit: int = Field(default=100, ge=1, le=1000)


def describe_job(row: JobRow, archive: Archive) -> Job:
    done, length = sum(b - a for a, b in row.done), row.n_images
    derived: dict[str, object] = {
        "stop": row.start + row.n_frames,
        "frames_done": min(done, length) * row.n_frames // length,
        "result_id": row.result_id if row.state == "done" else None,
    }
    if row.state in ACTIVE:
        cause = archive.why_job_waits(row.result_id)
        derived["message"] = cause or (QUEUED if row.state == "queued" else "")
    stored = {name: getattr(row, name) for name in Job.model_fields if name not in derived}
    return Job.model_validate(stored | derived)


def submit_job(visit: Visit, new: NewJob) -> Job:
    with visit.writing() as view:
        recording = view.recording(new.recording_id, "editor")
        if new.stop is None and state_of(recording) == "recording":
            raise HTTPException(
                409, "Frames are still coming in. Wait for the recording's end, or give stop."
            )
        job = queue_job(visit.archive, recording, new, visit.caller.name)
        view.log("change", f"Submitted the job {job.id}", recording.study_id)
        return describe_job(job, visit.archive)


def queue_job(archive: Archive, recording: RecordingRow, new: NewJob, user: str) -> JobRow:
    """Add a job to the recording, unless it is bound to fail."""
    frames = FrameRange(start=new.start, stop=new.stop).within(recording.n_frames, "recording")
    echoes = archive.folders.open_echoes(recording.id, recording.n_frames)
    setup = read_setup(echoes)
    # A client sends every field of a recipe, so one that has its default was not chosen.
    recipe = with_needs(new.recipe, read_processing(echoes))
    recipe = recipe.completed(setup, n_samples=recording.frame_shape[2])
    shape = (grid := recipe.grid.grid(setup, recording.frame_shape[2])).shape
    if grid.y is None and math.prod(shape) > _MAX_PIXELS:
        raise axicon.TooLargeError(
            f"The recipe's grid has {shape[0]:,} × {shape[1]:,} points, and the limit is "
            f"{_MAX_PIXELS:,}. Its extent and steps are in metres."
        )
    outline = outline_result(recipe, echoes, frames)
    if recipe.stimulus and outline.times is not None:
        changing_stimulus(recipe.stimulus, outline.times)
    if recipe.hypr and outline.n_images < 2:
        raise axicon.InputError("HYPR needs two frames or more, and there is one.")
    # The caller holds the catalogue's one write lock, so no other job takes this room meanwhile.
    require_room(archive, result_size(recipe, grid, outline.n_images))
    job = JobRow(
        id=new_id(),
        recording_id=recording.id,
        created=now(),
        user=user,
        recipe=recipe.model_dump(),
        start=frames.start,
        n_frames=len(frames),
        n_images=outline.n_images,
    )
    _begin_attempt(job)
    recording.jobs.append(job)
    return job


def start_afresh(folders: Folders, job: JobRow) -> None:
    """Queue a job again. Another version may have counted its ensembles otherwise."""
    if job.version != axicon.__version__:
        frames = range(job.start, job.start + job.n_frames)
        echoes = folders.open_echoes(job.recording_id, frames.stop)
        job.n_images = outline_result(axicon.Recipe(**job.recipe), echoes, frames).n_images
    _begin_attempt(job)


def _begin_attempt(job: JobRow) -> None:
    """Queue a job, with nothing done."""
    job.state, job.message, job.error = "queued", QUEUED, None
    job.result_id, job.version, job.done, job.peak = new_id(), axicon.__version__, [], 0.0
    job.warnings = []


def stop_job(job: JobRow, state: JobState, message: str, error: str | None = None) -> str:
    """End a job without a result. Return the id to settle once this is committed."""
    job.state, job.message, job.error = state, message, error
    return job.result_id


def get_job(visit: Visit, job_id: str) -> Job:
    with visit.reading() as view:
        return describe_job(view.job(job_id), visit.archive)


def list_jobs(visit: Visit, wanted: JobFilter) -> list[Job]:
    with visit.reading() as view:
        query = view.jobs().order_by(JobRow.created.desc()).limit(wanted.limit)
        if wanted.state:
            query = query.where(JobRow.state == wanted.state)
        return [describe_job(row, visit.archive) for row in view.session.scalars(query)]


def cancel_job(visit: Visit, job_id: str) -> Job:
    with visit.writing() as view:
        if (row := view.job(job_id, "editor")).state not in (*ACTIVE, "cancelled"):
            raise HTTPException(409, f"The job has ended already: it is {row.state}.")
        view.log("change", f"Cancelled the job {row.id}", row.study_id)
        dropped = stop_job(row, "cancelled", "The job was cancelled.")
        job = describe_job(row, visit.archive)
    visit.archive.settle(dropped)
    return job


def retry_job(visit: Visit, job_id: str) -> Job:
    with visit.writing() as view:
        if (row := view.job(job_id, "editor")).state not in ("failed", "cancelled"):
            raise HTTPException(409, f"The job is {row.state}. Only a stopped job can be retried.")
        require_room(visit.archive, promised_size(visit.archive.folders, row))
        start_afresh(visit.archive.folders, row)
        row.user = visit.caller.name
        view.log("change", f"Retried the job {row.id}", row.study_id)
        return describe_job(row, visit.archive)

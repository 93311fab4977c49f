"""The jobs' routes."""

from typing import Annotated

from fastapi import APIRouter, Query

from axicon_client._records import Job
from axicon_server.dependencies import TheVisit
from axicon_server.jobs import service
from axicon_server.jobs.service import JobFilter, NewJob

router = APIRouter(prefix="/jobs", tags=["jobs"])


@router.post("", status_code=201)
def submit_job(new: NewJob, visit: TheVisit) -> Job:
    """Queue the reconstruction of a recording. An accepted job outlives any restart."""
    return service.submit_job(visit, new)


@router.get("")
def list_jobs(wanted: Annotated[JobFilter, Query()], visit: TheVisit) -> list[Job]:
    """List the newest jobs."""
    return service.list_jobs(visit, wanted)


@router.get("/{job_id}")
def get_job(job_id: str, visit: TheVisit) -> Job:
    """Give a job's state and progress."""
    return service.get_job(visit, job_id)


@router.post("/{job_id}/cancel")
def cancel_job(job_id: str, visit: TheVisit) -> Job:
    """Stop a job, and drop what it has made."""
    return service.cancel_job(visit, job_id)


@router.post("/{job_id}/retry")
def retry_job(job_id: str, visit: TheVisit) -> Job:
    """Queue a failed or cancelled job again."""
    return service.retry_job(visit, job_id)

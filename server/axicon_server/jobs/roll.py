"""Which workers there are, as the jobs' thread last saw. Any thread may read it."""

from dataclasses import dataclass

from axicon_client._status import WorkerStatus


@dataclass
class Roll:
    """`fault` says why no job can run."""

    workers: tuple[WorkerStatus, ...] = ()
    fault: str = "Waiting for the scheduler to start."

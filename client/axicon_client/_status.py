"""How a server is doing. Sizes are in bytes, and times in s."""

import datetime

from axicon_client._message import Message
from axicon_client._messages import State


class StationStatus(Message):
    """`backlog` is what it has yet to upload, and `fault` says why it cannot.

    `spool_fault` says why it cannot record. `frame_age` runs from its newest frame's echoes to now.
    """

    id: str
    name: str
    state: State
    message: str
    viewers: int
    frame_age: float | None
    recording: bool
    backlog: int
    fault: str
    spool_fault: str = ""


class WorkerStatus(Message):
    """A worker that has a `fault` is given no work."""

    address: str
    fault: str


class JobsStatus(Message):
    """The whole lab's jobs. `fault` says why none can run."""

    queued: int
    running: int
    workers: tuple[WorkerStatus, ...]
    fault: str


class StorageStatus(Message):
    """`used` counts toward the `quota`, and is the sum of the four sizes before it.

    `recordings` and `results` include the bin. `promised` is what unfinished jobs will have made,
    and `scratch` holds imports under review and exports. `fault` says why nothing new is taken.
    """

    recordings: int
    results: int
    promised: int
    scratch: int
    used: int
    quota: int | None
    disk_free: int
    disk_size: int
    fault: str


class Status(Message):
    """A server's stations, jobs and storage. It names no study."""

    version: str
    started: datetime.datetime
    stations: tuple[StationStatus, ...]
    jobs: JobsStatus
    storage: StorageStatus

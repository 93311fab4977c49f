"""Gathering the state of the stations, the jobs and the disk."""

import shutil

from fastapi.concurrency import run_in_threadpool
from sqlalchemy import func, select

import axicon
from axicon._files import RESERVE
from axicon_client._status import JobsStatus, StationStatus, Status, StorageStatus
from axicon_server.archive.archive import Archive
from axicon_server.archive.tables import ACTIVE, JobRow, now
from axicon_server.jobs.roll import Roll
from axicon_server.quota.service import require_room
from axicon_server.quota.usage import measure
from axicon_server.scanners.registry import Feed, Registry


class Monitor:
    """Looks at one running server."""

    def __init__(self, archive: Archive, registry: Registry, roll: Roll) -> None:
        self._archive, self._registry, self._roll = archive, registry, roll
        self._started = now()

    async def status(self) -> Status:
        return Status(
            version=axicon.__version__,
            started=self._started,
            stations=tuple(map(_station, self._registry.feeds())),
            jobs=await run_in_threadpool(self._jobs),
            storage=await run_in_threadpool(self._storage),
        )

    def _jobs(self) -> JobsStatus:
        query = select(JobRow.state, func.count()).where(JobRow.state.in_(ACTIVE))
        with self._archive.catalogue.reading() as session:
            counts = dict(session.execute(query.group_by(JobRow.state)).all())
        return JobsStatus(
            queued=counts.get("queued", 0),
            running=counts.get("running", 0),
            workers=self._roll.workers,
            fault=self._roll.fault,
        )

    def _storage(self) -> StorageStatus:
        archive, fault = self._archive, ""
        with archive.catalogue.reading() as session:
            usage = measure(archive.folders, session)
        try:
            require_room(archive, 1)
        except axicon.DiskFullError as error:
            fault = str(error)
        disk = shutil.disk_usage(archive.folders.recordings)
        return StorageStatus(
            **vars(usage),
            used=usage.used,
            quota=archive.quota,
            disk_free=max(disk.free - RESERVE, 0),
            disk_size=disk.total,
            fault=fault,
        )


def _station(feed: Feed) -> StationStatus:
    scanner, recorder = feed.scanner, feed.recorder
    return StationStatus(
        id=scanner.id,
        name=scanner.name,
        state=scanner.state,
        message=scanner.message,
        viewers=feed.n_watchers,
        frame_age=feed.frame.age if feed.frame else None,
        recording=bool(recorder.take and recorder.take.active),
        backlog=recorder.backlog,
        fault=recorder.fault,
        spool_fault=recorder.spool_fault,
    )

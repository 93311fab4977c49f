"""Which jobs a commit has changed, so that the dispatcher reads only those."""

import threading
from collections.abc import Iterable

from sqlalchemy import event

from axicon_server.archive.tables import JobRow


class _Written(threading.local):
    """The jobs that a thread has written since its last commit."""

    def __init__(self) -> None:
        self.ids: set[str] = set()


_written = _Written()


@event.listens_for(JobRow, "after_insert")
@event.listens_for(JobRow, "after_update")
@event.listens_for(JobRow, "after_delete")
def _note(_mapper: object, _connection: object, job: JobRow) -> None:
    _written.ids.add(job.id)


class ChangedJobs:
    """Any thread may use it. An id too many, as after a rollback, does no harm."""

    def __init__(self) -> None:
        self._ids: set[str] = set()
        self._lock = threading.Lock()

    def note_commit(self) -> bool:
        """Take in what this thread has just committed, and say whether that changed any job."""
        ids, _written.ids = _written.ids, set()
        self.add(ids)
        return bool(ids)

    def add(self, ids: Iterable[str]) -> None:
        with self._lock:
            self._ids.update(ids)

    def take(self) -> set[str]:
        with self._lock:
            ids, self._ids = self._ids, set()
        return ids

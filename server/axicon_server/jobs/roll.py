"""Which workers there are, as the jobs' thread last saw. Any thread may read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from axicon_client._status import WorkerStatus


@dataclass
class Roll:
    """`fault` says why no job can run, and `waits` why single attempts do not, by result id.

    Neither is in the catalogue, since it may be the catalogue that jobs wait for.
    """

    workers: tuple[WorkerStatus, ...] = ()
    fault: str = "Waiting for the scheduler to start."
    waits: Mapping[str, str] = field(default_factory=dict)

    def why_waiting(self, result_id: str) -> str:
        return self.fault or self.waits.get(result_id, "")

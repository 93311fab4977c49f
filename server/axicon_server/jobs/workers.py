"""A scheduler's workers as the server sees them, and running one task on one of them."""

import asyncio
import concurrent.futures
import functools
import logging
import os
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import distributed

import axicon
from axicon_client._status import WorkerStatus
from axicon_server.jobs import tasks
from axicon_server.jobs.loss import TOPIC, Loss
from axicon_server.jobs.tasks import Outcome

_log = logging.getLogger(__name__)

_LIST_EVERY = 0.5
_SCHEDULER_PATIENCE = 20.0
_PING_EVERY = 5.0
# A silent worker gets no more tasks, and then loses the one it has. Its supervisor acts between.
_SILENT_AFTER, _LOST_AFTER = 10.0, 30.0
_REPORT_PATIENCE = 5.0
_REPORTS_KEPT = 1000
_SECOND_CHANCE = 60.0
_POLL = 0.1
_DROPPED = OSError, concurrent.futures.CancelledError, asyncio.CancelledError
# With this many tasks dropped in a row, a new connection is better than running them for ever.
_MOST_DROPPED = 10
_VANISHED = Loss("vanished", "vanished, as when a batch job passes its time or memory limit")


@dataclass(eq=False)
class Worker:
    """`silence` is how long it has left the scheduler's calls unanswered, in s."""

    name: str
    address: str
    busy: bool = False
    cancelled_at: float = 0.0
    has_answered: bool = False
    silence: float = 0.0
    unfit: str = ""
    unfit_until: float = 0.0
    gone: bool = False
    pinging: asyncio.Task[None] = field(init=False)

    @property
    def fault(self) -> str:
        if self.silence < _SILENT_AFTER:
            return self.unfit if time.monotonic() < self.unfit_until else ""
        if self.has_answered:
            return f"The worker at {self.address} has stopped answering."
        return (
            f"The scheduler cannot reach the worker at {self.address}. If a firewall is between "
            "them, open a range of ports, and give the worker --worker-port FIRST:LAST."
        )


class Workers:
    """Each task goes to one chosen worker, so that it is known which task cost which worker."""

    def __init__(self, client: distributed.Client, wake: asyncio.Event) -> None:
        self._client, self._wake = client, wake
        self._present: dict[tuple[str, str], Worker] = {}
        self._reports: dict[str, Loss] = {}
        self._dropped = 0

    def fit(self) -> list[Worker]:
        return [w for w in self._present.values() if w.has_answered and not (w.fault or w.gone)]

    def statuses(self) -> tuple[WorkerStatus, ...]:
        ordered = sorted(self._present.values(), key=lambda worker: worker.address)
        return tuple(WorkerStatus(address=w.address, fault=w.fault) for w in ordered)

    def why_none_is_fit(self) -> str:
        faults = (worker.fault for worker in self._present.values() if worker.fault)
        usual = "One is joining." if self._present else "None is connected."
        return "" if self.fit() else f"Waiting for a worker. {next(faults, usual)}"

    async def follow(self) -> None:
        """Keep the list up to date. Raise `OSError` when the scheduler is lost."""
        self._client.subscribe_topic(TOPIC, self._take_report)
        try:
            while self._client.status == "running" and self._client.scheduler:
                if self._dropped >= _MOST_DROPPED:
                    raise ConnectionError("the outcomes of tasks cannot be fetched")
                async with asyncio.timeout(_SCHEDULER_PATIENCE):
                    listed = await self._client.scheduler.identity(n_workers=-1)
                self._update({(str(w["name"]), at) for at, w in listed["workers"].items()})
                await asyncio.sleep(_LIST_EVERY)
            raise ConnectionError("the connection was lost")
        finally:
            self._update(set())

    async def run(
        self, worker: Worker, wanted: Callable[[], bool], task: Callable[..., Outcome], *given: Any
    ) -> Outcome | Loss | None:
        """Run a task on a worker that the caller has marked `busy`. None means nothing came of it.

        A task that is no longer `wanted` is cancelled, and stops at its next checkpoint.
        """
        key = f"{task.__name__}-{secrets.token_hex(8)}"
        call = functools.partial(tasks.run, axicon.__version__, task, *given)
        try:
            future = self._client.submit(call, key=key, workers=[worker.address])
            # This is left to end with its future. Dask's client shares one fetch among its tasks,
            # and if that is cancelled before it starts, every later fetch fails.
            result = asyncio.ensure_future(future)
            result.add_done_callback(lambda ended: ended.cancelled() or ended.exception())
            while not (await asyncio.wait([result], timeout=_POLL))[0]:
                if (lost := worker.gone or worker.silence >= _LOST_AFTER) or not wanted():
                    worker.cancelled_at = time.monotonic()
                    await future.cancel()
                    return await self._explain_loss(worker) if lost else None
            outcome: Outcome = result.result()
        except distributed.KilledWorker:
            worker.gone = True
            return await self._explain_loss(worker)
        except (Exception, asyncio.CancelledError) as error:
            if (current := asyncio.current_task()) and current.cancelling():
                raise
            if self._client.status == "running" and not isinstance(error, _DROPPED):
                message = f"Dask cannot run Axicon: {error!r}"
                return Outcome(error="WorkerSetupError", message=message)
            self._dropped += 1
            await asyncio.sleep(_LIST_EVERY)
            return None
        finally:
            worker.busy = False
        self._dropped = 0
        if outcome.unfit_worker is not None:
            if outcome.message != worker.unfit:
                _log.warning("%s", outcome.message)
            worker.unfit, worker.unfit_until = outcome.message, time.monotonic() + _SECOND_CHANCE
        return None if outcome.stopped or outcome.unfit_worker is not None else outcome

    def _update(self, listed: set[tuple[str, str]]) -> None:
        for key, worker in list(self._present.items()):
            if worker.gone or key not in listed:
                worker.gone = True
                self._present.pop(key).pinging.cancel()
                self._wake.set()
        for key in listed - set(self._present):
            self._present[key] = worker = Worker(*key)
            worker.pinging = asyncio.create_task(self._ping(worker))

    async def _ping(self, worker: Worker) -> None:
        """A worker dials the scheduler, but its results are fetched from a port of its own."""
        while True:
            asked = time.monotonic()
            try:
                async with asyncio.timeout(_SILENT_AFTER):
                    await self._client.run(os.getpid, workers=[worker.address])
            except Exception:
                await asyncio.sleep(_LIST_EVERY)
                worker.silence += min(time.monotonic() - asked, _SILENT_AFTER)
            else:
                worker.has_answered, worker.silence = True, 0.0
                self._wake.set()
                await asyncio.sleep(_PING_EVERY)

    def _take_report(self, event: tuple[float, dict[str, Any]]) -> None:
        report = event[1]
        self._reports[report["name"]] = Loss(report["kind"], report["cause"])
        if len(self._reports) > _REPORTS_KEPT:
            del self._reports[next(iter(self._reports))]

    async def _explain_loss(self, worker: Worker) -> Loss:
        """Wait for the word of the worker's supervisor, which may have been lost with it."""
        self._wake.set()
        for _ in range(round(_REPORT_PATIENCE / _POLL)):
            if worker.name in self._reports:
                return self._reports[worker.name]
            await asyncio.sleep(_POLL)
        return _VANISHED if worker.gone else Loss("frozen", "stopped answering")

"""Handing ranges of frames to Dask's workers, and writing down what comes back."""

import asyncio
import concurrent.futures
import contextlib
import functools
import logging
import secrets
import time
from collections.abc import Callable, Coroutine
from typing import Any

import distributed

import axicon
from axicon_client._status import WorkerStatus
from axicon_server.archive.catalogue import CatalogueError
from axicon_server.jobs import tasks
from axicon_server.jobs.ledger import Begun, Ledger
from axicon_server.jobs.roll import Roll
from axicon_server.jobs.schedule import FairShare, Work
from axicon_server.jobs.tasks import Outcome, Source

_log = logging.getLogger(__name__)

_TICK = 0.5
_SCHEDULER_PATIENCE = 20.0
# One task runs and one waits, so a worker never idles, and another user's turn is a second away.
_TASKS_PER_WORKER = 2
_MAX_LOSSES = 3
_SECOND_CHANCE = 60.0
_DROPPED = OSError, concurrent.futures.CancelledError
_WORKER_LOST = Outcome(
    error="WorkerLostError",
    message="Its workers died again and again at the same frames. They may lack memory.",
)


class Dispatcher:
    """Runs the catalogue's jobs over one connection to a scheduler, until that is lost.

    It holds nothing that the catalogue cannot give again. `wake` is set when that changes.
    """

    def __init__(
        self, ledger: Ledger, client: distributed.Client, wake: asyncio.Event, roll: Roll
    ) -> None:
        self._ledger, self._client, self._wake, self._roll = ledger, client, wake, roll
        self._works: dict[str, Work] = {}
        self._begun: dict[Work, Begun] = {}
        self._share = FairShare()
        self._running: set[asyncio.Task[None]] = set()
        self._drawing = False
        self._fit: set[str] = set()
        self._unfit: dict[str, tuple[float, str]] = {}
        self._pinned: set[distributed.Future[Outcome]] = set()

    async def run(self) -> None:
        """Raise `OSError` when the scheduler is lost."""
        counted, due = 0.0, True
        try:
            while True:
                if time.monotonic() - counted >= _TICK:
                    counted = time.monotonic()
                    due |= await self._call_the_roll()
                if due or self._wake.is_set():
                    self._wake.clear()
                    due = not guarded(self._dispatch)
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._wake.wait(), _TICK)
        finally:
            for task in self._running:
                task.cancel()

    async def _call_the_roll(self) -> bool:
        """Find the workers that can work, and say whether they have changed."""
        if self._client.status != "running":
            raise ConnectionError("the connection was lost")
        async with asyncio.timeout(_SCHEDULER_PATIENCE):
            present = set(await self._client.nthreads())
        self._unfit = {
            address: (since, why)
            for address, (since, why) in self._unfit.items()
            if address in present and time.monotonic() - since < _SECOND_CHANCE
        }
        before, self._fit = self._fit, present - set(self._unfit)
        faults = dict.fromkeys(sorted(present), "") | {a: u[1] for a, u in self._unfit.items()}
        self._roll.workers = tuple(WorkerStatus(address=a, fault=why) for a, why in faults.items())
        self._roll.fault = "" if self._fit else self._why_no_worker()
        if before - present and self._pinned:  # They would wait for those workers for ever.
            await self._client.cancel(list(self._pinned))
        return self._fit != before

    def _dispatch(self) -> None:
        self._works = {w.result_id: self._works.get(w.result_id, w) for w in self._ledger.active()}
        self._begun = {w: begun for w, begun in self._begun.items() if w.result_id in self._works}
        if self._works:
            self._ledger.say(None if self._fit else self._why_no_worker())
        if self._fit and not self._drawing and (source := self._ledger.without_thumbnail()):
            self._drawing = True
            self._spawn(self._draw(source))
        while len(self._running) < _TASKS_PER_WORKER * len(self._fit):
            if not (work := self._share.choose(self._works.values())):
                return
            if begun := self._begun.get(work) or self._begin(work):
                self._spawn(self._reconstruct(work, begun, work.take(len(self._fit))))
            else:
                del self._works[work.result_id]

    def _why_no_worker(self) -> str:
        causes = [why for _, why in self._unfit.values()]
        return f"Waiting for a worker. {causes[0] if causes else 'None is connected.'}"

    def _begin(self, work: Work) -> Begun | None:
        try:
            begun = self._ledger.begin(work.result_id)
        except CatalogueError:
            raise
        except Exception as error:
            self._ledger.fail(work.result_id, type(error).__name__, str(error))
            return None
        if begun:
            self._begun[work], work.chunk = begun, begun.chunk
        return begun

    async def _reconstruct(self, work: Work, begun: Begun, frames: range) -> None:
        arguments = begun.source, begun.start, work.result_id, frames
        outcome = await self._run(tasks.reconstruct, *arguments)
        if outcome is _WORKER_LOST:
            work.losses[frames.start] += 1
            outcome = outcome if work.losses[frames.start] >= _MAX_LOSSES else None
        if outcome and not guarded(lambda: self._record(work, frames, outcome)):
            await asyncio.sleep(_TICK)  # The frames are made again, once the catalogue is back.
        work.running.remove(frames)

    def _record(self, work: Work, frames: range, outcome: Outcome) -> None:
        if outcome.error:
            return self._ledger.fail(work.result_id, outcome.error, outcome.message)
        work.seconds_per_frame = outcome.seconds / len(frames) + 1e-6
        try:
            work.done = self._ledger.record(work.result_id, frames, outcome)
        except (axicon.FileError, OSError) as error:
            self._ledger.fail(work.result_id, type(error).__name__, str(error))

    async def _draw(self, source: Source) -> None:
        outcome = await self._run(tasks.draw_thumbnail, source)
        kept = outcome and guarded(
            lambda: self._ledger.keep_thumbnail(source.recording_id, outcome.png)
        )
        if not kept:
            await asyncio.sleep(_TICK)
        self._drawing = False

    async def _run(self, task: Callable[..., Outcome], *arguments: object) -> Outcome | None:
        """Return a task's outcome, or None if it must be run again.

        Dask itself moves a task whose worker dies, and gives up after a few such deaths.
        """
        key = f"{task.__name__}-{secrets.token_hex(8)}"
        call = functools.partial(tasks.run, axicon.__version__, task, *arguments)
        workers, future = list(self._fit) if self._unfit else None, None
        if workers == []:
            return None
        try:
            future = self._client.submit(call, key=key, workers=workers)
            if workers:
                self._pinned.add(future)
            outcome: Outcome = await future
        except distributed.KilledWorker:
            return _WORKER_LOST
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, _DROPPED):
                return Outcome(
                    error="WorkerSetupError", message=f"Dask cannot run Axicon: {error!r}"
                )
            await asyncio.sleep(_TICK)
            return None
        finally:
            self._pinned.discard(future)
        if outcome.unfit_worker is None:
            return outcome
        if outcome.unfit_worker not in self._unfit:
            _log.warning("%s", outcome.message)
        self._unfit[outcome.unfit_worker] = time.monotonic(), outcome.message
        self._fit.discard(outcome.unfit_worker)
        return None

    def _spawn(self, coroutine: Coroutine[Any, Any, None]) -> None:
        self._running.add(task := asyncio.create_task(coroutine))
        task.add_done_callback(self._running.discard)
        task.add_done_callback(lambda _: self._wake.set())


def guarded(step: Callable[[], object]) -> bool:
    """Take a step that uses the catalogue. Return whether it worked; a failure is only logged."""
    try:
        step()
    except axicon.AxiconError as error:
        _log.error("Jobs are held up. %s", error)
        return False
    return True

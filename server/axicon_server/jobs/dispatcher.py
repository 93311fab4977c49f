"""Handing ranges of frames to Dask's workers, and writing down what comes back."""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import axicon
from axicon_server.archive.catalogue import CatalogueError
from axicon_server.jobs import tasks
from axicon_server.jobs.changes import ChangedJobs
from axicon_server.jobs.ledger import Begun, Ledger
from axicon_server.jobs.loss import Loss
from axicon_server.jobs.roll import Roll
from axicon_server.jobs.schedule import FairShare, Work
from axicon_server.jobs.service import QUEUED
from axicon_server.jobs.tasks import Outcome, Source
from axicon_server.jobs.workers import Worker, Workers

_Answer = TypeVar("_Answer")

_log = logging.getLogger(__name__)

_TICK = 0.5
_RETRY_AFTER = 1.0
# Only this finds what another process committed, or what a commit did that seemed to fail.
_READ_ALL_EVERY = 60.0
_LONG_WAIT = 3.0
_NOBODY = ""  # Thumbnails take their turns as one more user.


class Dispatcher:
    """Runs the catalogue's jobs over one connection to a scheduler, until that is lost.

    It holds nothing that the catalogue cannot give again. `wake` is set when a job has `changed`.
    A worker has one task at a time, so nothing is in line ahead of the next person's turn.
    """

    def __init__(
        self,
        ledger: Ledger,
        workers: Workers,
        changed: ChangedJobs,
        wake: asyncio.Event,
        roll: Roll,
    ) -> None:
        self._ledger, self._workers, self._changed = ledger, workers, changed
        self._wake, self._roll = wake, roll
        self._works: dict[str, Work] = {}
        self._begun: dict[Work, Begun] = {}
        self._thumbnail: tuple[Work, Source] | None = None
        self._share = FairShare()
        self._running: set[asyncio.Task[None]] = set()
        self._read_all_at = self._looked_at = -math.inf
        self._commits_seen: int | None = None
        self._unwritable = self._logged = ""
        # A database that is slow to answer must not hold up the scheduler, which shares this loop.
        self._catalogue_thread = ThreadPoolExecutor(1, "jobs-catalogue")

    async def run(self) -> None:
        """Raise `OSError` when the scheduler is lost."""
        following = asyncio.create_task(self._workers.follow())
        try:
            while not following.done():
                self._wake.clear()
                try:
                    await self._read_changes()
                    await self._dispatch()
                except Exception as error:
                    await self._wait_out(error)
                self._publish()
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_TICK):
                        await self._wake.wait()
            following.result()
        finally:
            for task in (following, *self._running):
                task.cancel()
            self._catalogue_thread.shutdown(wait=False, cancel_futures=True)

    async def _read_changes(self) -> None:
        ids, now = self._changed.take(), time.monotonic()
        try:
            if now - self._read_all_at > _READ_ALL_EVERY:
                found = await self._ask(self._ledger.active)
                self._update({*found, *self._works}, found)
                self._read_all_at = now
            elif ids:
                self._update(ids, await self._ask(self._ledger.active, ids))
        except Exception:
            self._changed.add(ids)
            raise
        commits = self._ledger.commits
        if not self._thumbnail and commits != self._commits_seen and now - self._looked_at > _TICK:
            source = await self._ask(self._ledger.without_thumbnail)
            self._commits_seen, self._looked_at = commits, now
            if source:
                self._thumbnail = Work(source.recording_id, _NOBODY, 1, [], chunk=1), source

    def _update(self, job_ids: set[str], found: dict[str, Work]) -> None:
        added = False
        for job_id in job_ids:
            old, new = self._works.get(job_id), found.get(job_id)
            if old and not (new and new.result_id == old.result_id):
                self._works.pop(job_id).ended = True
                self._begun.pop(old, None)
            if new and job_id not in self._works:
                self._works[job_id], added = new, True
        if added:
            self._works = dict(sorted(self._works.items(), key=lambda item: item[1].created))
        self._share.admit(self._queue())

    def _queue(self) -> list[Work]:
        return [*self._works.values(), *(self._thumbnail or ())[:1]]

    async def _dispatch(self) -> None:
        while idle := [worker for worker in self._workers.fit() if not worker.busy]:
            if not (work := self._share.choose(self._queue())):
                return
            # One whose task was just cancelled may take a moment yet.
            worker = min(idle, key=lambda worker: worker.cancelled_at)
            if self._thumbnail and work is self._thumbnail[0]:
                running = self._draw(worker, *self._thumbnail, work.take(1))
            elif (begun := self._begun.get(work) or await self._begin(work)) and not worker.gone:
                frames = work.take(max(len(self._workers.fit()), 1))
                running = self._reconstruct(worker, work, begun, frames)
            else:
                continue
            worker.busy = True
            self._spawn(running)

    async def _begin(self, work: Work) -> Begun | None:
        try:
            begun = await self._write(self._ledger.begin, work.result_id)
        except CatalogueError:
            raise
        except Exception as error:
            await self._write(self._ledger.fail, work.result_id, type(error).__name__, str(error))
            begun = None
        if begun:
            self._begun[work], work.chunk = begun, begun.chunk
        else:
            self._end(work)
        return begun

    def _end(self, work: Work) -> None:
        """Give up an attempt. The catalogue says whether its job has another."""
        work.ended = True
        self._changed.add(job_id for job_id, other in self._works.items() if other is work)

    async def _reconstruct(self, worker: Worker, work: Work, begun: Begun, frames: range) -> None:
        given = begun.source, begun.start, work.result_id, frames, work.losses.any_hung
        try:
            outcome = await self._run(worker, work, frames, tasks.reconstruct, *given)
            if outcome and outcome.error:
                await self._fail(work, outcome.error, outcome.message)
            elif outcome:
                work.seconds_per_frame = outcome.seconds / len(frames) + 1e-6
                self._wake.set()  # The worker goes on while its frames are noted.
                await self._record(work, frames, outcome)
        except Exception as error:
            await self._wait_out(error)
        finally:
            work.finish(frames)

    async def _record(self, work: Work, frames: range, outcome: Outcome) -> None:
        while not work.ended:
            try:
                done = await self._write(self._ledger.record, work.result_id, frames, outcome)
            except CatalogueError as error:
                await self._wait_out(error)
            except Exception as error:
                return await self._fail(work, type(error).__name__, str(error))
            else:
                if done is None:
                    return self._end(work)
                work.done = done
                return None
        return None

    async def _fail(self, work: Work, error: str, message: str) -> None:
        """If this cannot be written, the frames are tried again, and may fare better then."""
        await self._write(self._ledger.fail, work.result_id, error, message)
        self._end(work)

    async def _draw(self, worker: Worker, work: Work, source: Source, frames: range) -> None:
        try:
            if outcome := await self._run(worker, work, frames, tasks.draw_thumbnail, source):
                self._wake.set()
                await self._write(self._ledger.keep_thumbnail, source.recording_id, outcome.png)
                self._thumbnail, self._looked_at, work.ended = None, -math.inf, True
        except Exception as error:
            await self._wait_out(error)
        finally:
            work.finish(frames)

    async def _run(
        self, worker: Worker, work: Work, frames: range, task: Callable[..., Outcome], *given: Any
    ) -> Outcome | None:
        """Return a task's outcome, or None if it must be run again."""
        begun = time.monotonic()
        outcome = await self._workers.run(worker, lambda: not work.ended, task, *given)
        self._share.charge(work.user, time.monotonic() - begun)
        if not isinstance(outcome, Loss):
            return outcome
        last = work.losses.add(frames.start, outcome)
        return Outcome(error=last[0], message=last[1]) if last else None

    def _publish(self) -> None:
        if not (self._works or self._thumbnail):
            self._unwritable = ""
        now, roll = time.monotonic(), self._roll
        roll.workers = self._workers.statuses()
        roll.fault = self._unwritable or self._workers.why_none_is_fit()
        roll.waits = {
            work.result_id: QUEUED
            for work in self._begun
            if not work.running and now - work.last_ran > _LONG_WAIT
        }

    async def _ask(self, call: Callable[..., _Answer], *given: object) -> _Answer:
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._catalogue_thread, call, *given)

    async def _write(self, call: Callable[..., _Answer], *given: object) -> _Answer:
        try:
            answer = await self._ask(call, *given)
        except (CatalogueError, axicon.DiskFullError) as error:
            self._unwritable = f"Waiting for the catalogue. {error}"
            raise
        self._unwritable = self._logged = ""
        return answer

    async def _wait_out(self, error: Exception) -> None:
        """Log a failure once, however long it lasts, and pause before the next try."""
        if str(error) != self._logged:
            unforeseen = None if isinstance(error, axicon.AxiconError) else error
            _log.error("Jobs are held up. %s", error, exc_info=unforeseen)
        self._logged = str(error)
        await asyncio.sleep(_RETRY_AFTER)

    def _spawn(self, running: Coroutine[Any, Any, None]) -> None:
        self._running.add(task := asyncio.create_task(running))
        task.add_done_callback(self._running.discard)
        task.add_done_callback(lambda _: self._wake.set())

"""A worker's watch on its own task. What no checkpoint can stop ends with the process."""

import asyncio
import contextlib
import dataclasses
import json
import os
import time
from dataclasses import dataclass

import psutil

from axicon._memory_limits import memory_limits
from axicon_server.jobs.loss import Loss
from axicon_server.jobs.running_task import RunningTask, running_task

TICK = 0.25

_CANCEL_GRACE = 2.0
_HUNG_AFTER = 30.0
# A long step and an endless loop look alike, so a job's second try gets far longer.
_PATIENTLY_HUNG_AFTER = 600.0
# Processor time, in s. A starved task gets this much. A blocked one, whose other threads only poll,
# takes a quarter of it before it counts as hung.
_SIGN_OF_LIFE = 0.25
_LARGE_TASK = 64e6
# Shares of a memory limit. With less free, a worker gives up, or its death is put down to that.
_EXHAUSTED, _SHORT = 0.03, 0.12
_ALWAYS_ENOUGH = 256e6


@dataclass(frozen=True)
class Verdict:
    """What would be the cause if the worker ended now, and whether it must."""

    loss: Loss | None = None
    is_final: bool = False


class Watchdog:
    """Judges one task. It counts ticks, so a machine's sleep is not held against the task."""

    def __init__(self, task: RunningTask | None, resident: int) -> None:
        self.task, self._steps = task, 0
        self._first_resident = self._resident = resident
        self._cancelled_for = self._blocked_for = self._computed = self._alive_at = 0.0
        self._memory = Verdict()

    def tick(self, computed: float, resident: int) -> Verdict:
        """`computed` is the task's processor time since the last tick, in s."""
        if not (task := self.task):
            return Verdict()
        if task.is_cancelled():
            # On a busy machine, a new worker would be slower yet than the next checkpoint.
            self._cancelled_for += min(computed, TICK) if computed > 0.01 * TICK else TICK
            loss = Loss("cancelled", "was ended to stop a cancelled job")
            return Verdict(loss, self._cancelled_for >= _CANCEL_GRACE)
        if self._is_hung(task, computed):
            return Verdict(Loss("hung", "hung, and was replaced"), is_final=True)
        if resident != self._resident:
            self._resident, self._memory = resident, self._judge_memory(resident)
        return self._memory

    def _is_hung(self, task: RunningTask, computed: float) -> bool:
        """Say whether it has been blocked, or has computed, for too long since its last step."""
        if task.steps != self._steps:
            self._steps = task.steps
            self._blocked_for = self._computed = self._alive_at = 0.0
            return False
        self._computed += min(computed, TICK)
        self._blocked_for += TICK
        if self._computed - self._alive_at > _SIGN_OF_LIFE:
            self._blocked_for, self._alive_at = 0.0, self._computed
        patience = _PATIENTLY_HUNG_AFTER if task.patient else _HUNG_AFTER
        return self._blocked_for >= _HUNG_AFTER or self._computed >= patience

    def _judge_memory(self, resident: int) -> Verdict:
        """SLURM and Kubernetes would kill the supervisor too, and a machine may swap for hours."""
        if resident - self._first_resident < _LARGE_TASK:
            return Verdict()
        limit = min(memory_limits(), key=lambda limit: limit.free)
        if limit.free > min(_SHORT * limit.total, resident - self._first_resident):
            return Verdict()
        cause = (
            f"ran out of memory at {resident / 1e9:.1f} GB, of the {limit.total / 1e9:.1f} GB "
            f"that {limit.source or 'its machine'} allows"
        )
        exhausted = limit.free < min(_EXHAUSTED * limit.total, _ALWAYS_ENOUGH)
        return Verdict(Loss("memory", cause), exhausted)


async def watch() -> None:
    """Tell the supervisor at each tick that this event loop runs, with the verdict so far."""
    process = psutil.Process()
    watchdog, computed = Watchdog(None, 0), 0.0
    resident = process.memory_info().rss
    while True:
        if (task := running_task()) is not watchdog.task:
            watchdog = Watchdog(task, resident)
        before, computed = computed, time.process_time() - time.thread_time()
        verdict = watchdog.tick(computed - before, resident := process.memory_info().rss)
        with contextlib.suppress(OSError):  # The supervisor has ended, and this process follows.
            print(json.dumps(verdict.loss and dataclasses.asdict(verdict.loss)), flush=True)
        if verdict.is_final:
            os._exit(1)
        await asyncio.sleep(TICK)


def count_compiling_as_progress() -> None:
    """A first job compiles the kernels, which takes long and passes no checkpoint."""
    from numba.core import event

    class Compiling(event.Listener):  # type: ignore[misc]
        def on_start(self, _: event.Event) -> None:
            if task := running_task():
                task.steps += 1

        on_end = on_start

    event.register("numba:compile", Compiling())

"""When a worker gives up on its task, and what its death is put down to."""

import asyncio
import itertools
import subprocess
import sys

import pytest

from axicon._memory_limits import MemoryLimit
from axicon_server.jobs import supervisor, watchdog
from axicon_server.jobs.loss import Loss, Losses
from axicon_server.jobs.running_task import RunningTask
from axicon_server.jobs.watchdog import TICK, Watchdog

GB = 10**9


def end_of(task, share_of_a_core, progress=False):
    """Return the kind of the final verdict and its time, or None if an hour brings none."""
    dog = Watchdog(task, GB)
    for ticks in range(1, round(3600 / TICK)):
        task.steps += progress
        if (verdict := dog.tick(share_of_a_core * TICK, GB)).is_final:
            return verdict.loss.kind, pytest.approx(ticks * TICK, abs=TICK)
    return None


@pytest.mark.parametrize(
    ("share_of_a_core", "patient", "seconds"),
    [(0.003, False, 30), (0, True, 30), (8, False, 30), (1, True, 600), (0.01, False, 3000)],
    ids=["blocked", "blocked again", "spinning", "spinning again", "on a busy machine"],
)
def test_a_task_with_no_progress_is_hung(share_of_a_core, patient, seconds):
    task = RunningTask(lambda: False, patient=patient)
    assert end_of(task, share_of_a_core) == ("hung", seconds)
    assert end_of(task, share_of_a_core, progress=True) is None


def test_a_cancelled_task_has_two_seconds_to_stop():
    assert end_of(RunningTask(lambda: True), 1, progress=True) == ("cancelled", 2)
    assert end_of(RunningTask(lambda: True), 0) == ("cancelled", 2)
    assert end_of(RunningTask(lambda: True), 0.25) == ("cancelled", 8)


def test_only_a_task_that_took_the_memory_is_blamed(monkeypatch):
    def judge(grown, free):
        limits = [MemoryLimit("", 64 * GB, 50 * GB), MemoryLimit("the SLURM job", 4 * GB, free)]
        monkeypatch.setattr(watchdog, "memory_limits", lambda: limits)
        verdict = Watchdog(RunningTask(lambda: False), GB).tick(TICK, GB + grown)
        return verdict.loss and verdict.loss.kind, verdict.is_final

    assert judge(2 * GB, GB) == (None, False)
    assert judge(2.7 * GB, 0.3 * GB) == ("memory", False)
    assert judge(2.9 * GB, 0.1 * GB) == ("memory", True)
    assert judge(0.01 * GB, 0.1 * GB) == (None, False)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signals.")
@pytest.mark.parametrize(
    ("oom_kills", "number", "kind"), [(8, 9, "memory"), (7, 9, "killed"), (8, 14, "crashed")]
)
def test_a_kill_for_want_of_memory_is_told_from_others(
    tmp_path, monkeypatch, oom_kills, number, kind
):
    monkeypatch.setattr(supervisor, "_VMSTAT", counters := tmp_path / "vmstat")
    counters.write_text("pgfault 1\noom_kill 7\n")

    async def lose():
        program = (
            f"import os; print('null\\nnoise', flush=True); input(); os.kill(os.getpid(), {number})"
        )
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        process = await asyncio.create_subprocess_exec(sys.executable, "-c", program, **pipes)
        losing = asyncio.create_task(supervisor._until_lost(process))
        await asyncio.sleep(0)
        counters.write_text(f"pgfault 2\noom_kill {oom_kills}\n")
        await asyncio.sleep(0)
        process.stdin.write(b"\n")
        process.stdin.close()
        return await losing

    assert asyncio.run(lose()).kind == kind


@pytest.mark.parametrize(
    ("kind", "count", "error"),
    [
        ("memory", 1, "TooLargeError"),
        ("hung", 3, "WorkerLostError"),
        ("vanished", 3, "WorkerLostError"),
        ("killed", 8, "WorkerLostError"),
    ],
)
def test_how_many_workers_one_range_may_cost(kind, count, error):
    losses = Losses()
    for piece, _ in itertools.product((0, 16), range(count - 1)):
        assert losses.add(piece, Loss(kind, "ended")) is None
        assert losses.add(piece, Loss("cancelled", "ended")) is None
    name, message = losses.add(0, Loss(kind, "met its end"))
    assert (name, "met its end" in message) == (error, True)

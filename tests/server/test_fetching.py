"""Mishaps between a task's end and the fetch of its outcome, a moment too short to hit by chance.

Each plays in a process of its own, since Dask's worker would leave its state in pytest's.
"""

import asyncio
import subprocess
import sys

import distributed
import pytest

from axicon_server.jobs import cluster
from axicon_server.jobs.loss import TOPIC, Loss
from axicon_server.jobs.tasks import Outcome
from axicon_server.jobs.workers import Workers


async def a_lost_worker_is_explained(run, client, worker, following):
    fetch = client._gather_remote

    async def fetch_too_late(*arguments):
        await client.log_event(TOPIC, {"name": worker.name, "kind": "killed", "cause": "ended"})
        await worker.close()
        return await fetch(*arguments)

    client._gather_remote = fetch_too_late
    assert await run() == Loss("killed", "ended")


async def a_cancel_spares_the_next_task(run, client, worker, following):
    client._gather_semaphore = turn = asyncio.Semaphore(0)
    assert await run(wanted=lambda: client._gather_future is None) is None
    turn.release()
    assert await run() == Outcome()


async def fetches_that_keep_failing_end_the_connection(run, client, worker, following):
    async def fail(*_):
        client._gather_future = None
        raise ConnectionResetError

    client._gather_remote = fail
    while not following.done():
        assert await run() is None
    with pytest.raises(ConnectionError, match="outcomes"):
        following.result()


async def play(mishap):
    async with (
        asyncio.timeout(60),
        cluster._Scheduler(host="127.0.0.1", port=0, dashboard=False) as scheduler,
        cluster._Worker(scheduler.address, host="127.0.0.1", name="only") as worker,
        distributed.Client(scheduler.address, asynchronous=True, set_as_default=False) as client,
    ):
        workers = Workers(client, wake := asyncio.Event())
        following = asyncio.create_task(workers.follow())
        await wake.wait()
        (chosen,) = workers.fit()

        def run(wanted=lambda: True):
            return workers.run(chosen, wanted, Outcome)

        await mishap(run, client, worker, following)
        following.cancel()


@pytest.mark.parametrize(
    "mishap",
    [
        a_lost_worker_is_explained,
        a_cancel_spares_the_next_task,
        fetches_that_keep_failing_end_the_connection,
    ],
)
def test_with_no_traceback(mishap):
    command = [sys.executable, __file__, mishap.__name__]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (ended.returncode, ended.stderr) == (0, "")


if __name__ == "__main__":
    asyncio.run(play(globals()[sys.argv[1]]))

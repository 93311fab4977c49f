"""Losing a worker at a moment that a kill hits only now and then."""

import asyncio
import subprocess
import sys

import distributed

from axicon_server.jobs import cluster
from axicon_server.jobs.loss import TOPIC, Loss
from axicon_server.jobs.tasks import Outcome
from axicon_server.jobs.workers import Workers


async def lose_a_worker_before_its_outcome_is_fetched():
    async with (
        cluster._Scheduler(host="127.0.0.1", port=0, dashboard=False) as scheduler,
        cluster._Worker(scheduler.address, host="127.0.0.1", name="brief") as worker,
        distributed.Client(scheduler.address, asynchronous=True, set_as_default=False) as client,
    ):
        workers, fetch = Workers(client, wake := asyncio.Event()), client._gather_remote

        async def fetch_too_late(*arguments):
            await client.log_event(TOPIC, {"name": "brief", "kind": "killed", "cause": "ended"})
            await worker.close()
            return await fetch(*arguments)

        client._gather_remote = fetch_too_late
        following = asyncio.create_task(workers.follow())
        await wake.wait()
        loss = await workers.run(workers.fit()[0], lambda: True, Outcome)
        following.cancel()
        return loss


def test_a_worker_lost_with_its_outcome_is_explained_without_a_traceback():
    ended = subprocess.run([sys.executable, __file__], capture_output=True, text=True, timeout=120)
    assert (ended.stdout, ended.stderr) == (f"{Loss('killed', 'ended')}\n", "")


if __name__ == "__main__":  # Dask's worker would leave its state in pytest's process.
    print(asyncio.run(lose_a_worker_before_its_outcome_is_fetched()))

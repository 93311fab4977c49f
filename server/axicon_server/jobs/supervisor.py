"""Keeping one worker's process running, and telling the server why one was lost."""

import asyncio
import contextlib
import dataclasses
import json
import logging
import re
import secrets
import signal
import subprocess
from collections import deque
from pathlib import Path
from typing import Any

import distributed

from axicon_server.children import child, fate
from axicon_server.jobs.loss import TOPIC, Loss

_log = logging.getLogger(__name__)

_FROZEN_AFTER = 20  # s
_RESTART_AFTER = 1.0
_REPORT_PATIENCE = 3.0
_KILLED = -9  # SIGKILL, for which Windows has no name.
_VMSTAT = Path("/proc/vmstat")


async def keep_worker(orders: dict[str, Any], keys: distributed.Security) -> None:
    """Run a worker, and replace it whenever it ends or freezes."""
    while True:
        try:
            if (await _run_worker(orders, keys)).kind == "cancelled":
                continue
        except OSError as error:
            _log.warning("A worker could not be started: %s. Trying again.", error)
        await asyncio.sleep(_RESTART_AFTER)


async def _run_worker(orders: dict[str, Any], keys: distributed.Security) -> Loss:
    name, module = f"axicon-{secrets.token_hex(8)}", "axicon_server.jobs.local_worker"
    async with child(module, orders | {"name": name}, stdout=subprocess.PIPE) as process:
        loss = await _until_lost(process)
        _log.warning("A worker %s. Starting another.", loss.cause)
        await _report(orders["address"], keys, name, loss)
    return loss


async def _until_lost(process: asyncio.subprocess.Process) -> Loss:
    """Follow the lines of the worker's watchdog."""
    assert process.stdout is not None
    # Seconds are counted one by one, since this process may have been asleep with its machine.
    foreseen, silent_for = None, 0
    oom_kills = deque([_oom_kills()], maxlen=8)
    while silent_for < _FROZEN_AFTER:
        try:
            async with asyncio.timeout(1):
                line = await process.stdout.readline()
        except TimeoutError:
            silent_for += 1
            continue
        if not line:
            return foreseen or explain_exit(await process.wait(), _oom_kills() > oom_kills[0])
        silent_for = 0
        oom_kills.append(_oom_kills())
        with contextlib.suppress(ValueError, TypeError):  # Some library has printed.
            foreseen = (fields := json.loads(line)) and Loss(**fields)
    with contextlib.suppress(ProcessLookupError):
        process.kill()
    return foreseen or Loss("frozen", f"froze for {_FROZEN_AFTER} s, and was replaced")


def explain_exit(code: int, system_lacked_memory: bool) -> Loss:
    if code == _KILLED and system_lacked_memory:
        return Loss("memory", "ran out of memory, and the system killed it")
    return Loss("killed" if code in (_KILLED, -signal.SIGTERM) else "crashed", fate(code))


def _oom_kills() -> int:
    """Return how many processes Linux has killed for want of memory, in any cgroup."""
    with contextlib.suppress(OSError):
        if found := re.search(rb"^oom_kill (\d+)", _VMSTAT.read_bytes(), re.MULTILINE):
            return int(found[1])
    return 0


async def _report(address: str, keys: distributed.Security, name: str, loss: Loss) -> None:
    """With no report, the server takes the worker to have vanished."""
    connection = keys.get_connection_args("worker")
    with contextlib.suppress(OSError):
        async with (
            asyncio.timeout(_REPORT_PATIENCE),
            distributed.rpc(address, connection_args=connection) as scheduler,
        ):
            await scheduler.log_event(topic=TOPIC, msg={"name": name, **dataclasses.asdict(loss)})

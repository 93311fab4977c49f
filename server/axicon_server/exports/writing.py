"""Running the process that writes an export, and following what it says."""

import asyncio
import contextlib
import json
import subprocess
from collections.abc import Callable
from typing import Any

import psutil

from axicon import AxiconError
from axicon_server.children import child, fate

_LOOK_EVERY = 5.0
_FROZEN_AFTER = 60.0


async def write_export(orders: dict[str, Any], progress: Callable[[float], None]) -> None:
    """Raise `AxiconError` with the cause, if the file could not be written."""
    fault, idle_for, computed = "", 0.0, 0.0
    async with child("axicon_server.exports.exporter", orders, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        while not process.stdout.at_eof():
            try:
                async with asyncio.timeout(_LOOK_EVERY):
                    news = json.loads(await process.stdout.readline() or "{}")
            except TimeoutError:
                # Some formats tell no progress, so silence alone proves nothing.
                before, computed = computed, _processor_time(process.pid)
                idle_for = idle_for + _LOOK_EVERY if computed == before else 0.0
                if idle_for >= _FROZEN_AFTER:
                    raise AxiconError(
                        f"The process that wrote it froze for {_FROZEN_AFTER:g} s. Try again."
                    ) from None
            except ValueError:  # Some library has printed.
                pass
            else:
                fault, idle_for = news.get("fault", fault), 0.0
                if "progress" in news:
                    progress(news["progress"])
        if code := await process.wait():
            fault = f"The process that wrote it {fate(code)}."
    if fault:
        raise AxiconError(fault)


def _processor_time(pid: int) -> float:
    """On Windows, the process may be only a launcher, and its child does the work."""
    with contextlib.suppress(psutil.Error):
        family = [first := psutil.Process(pid), *first.children(recursive=True)]
        return sum(sum(process.cpu_times()[:2]) for process in family)
    return 0.0

"""Starting the server's own processes. `axicon._orders` is their end of it."""

import asyncio
import contextlib
import json
import signal
import subprocess
import sys
from collections.abc import AsyncIterator
from typing import Any

_GRACE = 2.0


@contextlib.asynccontextmanager
async def child(
    module: str, orders: dict[str, Any], *, stdout: int | None = None
) -> AsyncIterator[asyncio.subprocess.Process]:
    """Run a module with its orders, and see that it has ended by the end of the block."""
    # -P keeps a stray module in the working directory from being imported. A group of its own
    # keeps Ctrl-C from it.
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-m", module, stdin=subprocess.PIPE, stdout=stdout, process_group=0
    )
    assert process.stdin is not None
    process.stdin.write(json.dumps(orders).encode() + b"\n")
    try:
        yield process
    finally:
        process.stdin.close()
        try:
            await asyncio.wait_for(process.wait(), _GRACE)
        except TimeoutError:
            process.kill()
            await process.wait()


def fate(code: int) -> str:
    """Say how a process ended."""
    if code < 0:
        return f"was ended by signal {-code} ({signal.strsignal(-code)})"
    return f"exited with status {code}"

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

# A process group of its own keeps Ctrl-C from a child, so that the server stops it in good order.
_OWN_GROUP: dict[str, Any]
if sys.platform == "win32":
    _OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _OWN_GROUP = {"process_group": 0}

# Windows has no signals. A crash ends a process with a status from this one up.
_FIRST_WINDOWS_FAULT = 0xC0000000
_WINDOWS_FAULTS = {
    0xC0000005: "access violation",
    0xC0000017: "out of memory",
    0xC000001D: "illegal instruction",
    0xC00000FD: "stack overflow",
    0xC000012D: "out of memory",
    0xC000013A: "closed from its console",
    0xC0000409: "aborted",
}


@contextlib.asynccontextmanager
async def child(
    module: str, orders: dict[str, Any], *, stdout: int | None = None
) -> AsyncIterator[asyncio.subprocess.Process]:
    """Run a module with its orders, and see that it has ended by the end of the block."""
    # -P keeps a stray module in the working directory from being imported.
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-m", module, stdin=subprocess.PIPE, stdout=stdout, **_OWN_GROUP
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
            with contextlib.suppress(ProcessLookupError):  # It has ended just now.
                process.kill()
            await process.wait()


def fate(code: int) -> str:
    """Say how a process ended."""
    if code < 0:
        return f"was ended by signal {-code} ({signal.strsignal(-code)})"
    if code >= _FIRST_WINDOWS_FAULT:
        return f"was ended by Windows with status 0x{code:X} ({_WINDOWS_FAULTS.get(code, 'crash')})"
    return f"exited with status {code}"

"""The child's end of a process that the server starts.

Its orders are one line of JSON on standard input, which keeps secrets off the command line. That
pipe closes when the server ends, however it ends, so no child outlives it.
"""

import json
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any


def take_orders(on_dismissal: Callable[[], object] = lambda: os._exit(0)) -> dict[str, Any]:
    """Return the orders, and call `on_dismissal` from another thread when the pipe closes.

    Standard input is empty afterwards.
    """
    if sys.platform == "win32":
        # Ctrl-Break reaches every process of a console, whatever its group. The server decides.
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)
    line = sys.stdin.readline()
    if not line.endswith("\n"):
        sys.exit()
    pipe = _detach_standard_input()

    def wait() -> None:
        os.read(pipe, 1)
        on_dismissal()

    threading.Thread(target=wait, daemon=True).start()
    orders: dict[str, Any] = json.loads(line)
    return orders


def _detach_standard_input() -> int:
    """Put the null device in standard input's place, and return a descriptor of what was there.

    On Windows every call on a pipe waits behind a read that is in progress. Some libraries ask
    about standard input as they load, SciPy's BLAS among them, and would hang (numpy issue 24290).
    """
    pipe = os.dup(standard := sys.stdin.fileno())
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), standard)
    return pipe

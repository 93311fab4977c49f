"""The child's end of a process that the server starts.

Its orders are one line of JSON on standard input, which keeps secrets off the command line. That
pipe closes when the server ends, however it ends, so no child outlives it.
"""

import json
import os
import sys
import threading
from collections.abc import Callable
from typing import Any


def take_orders(on_dismissal: Callable[[], object] = lambda: os._exit(0)) -> dict[str, Any]:
    """Return the orders, and call `on_dismissal` from another thread when the pipe closes."""
    line = sys.stdin.readline()
    if not line.endswith("\n"):
        sys.exit()

    def wait() -> None:
        os.read(sys.stdin.fileno(), 1)
        on_dismissal()

    threading.Thread(target=wait, daemon=True).start()
    orders: dict[str, Any] = json.loads(line)
    return orders

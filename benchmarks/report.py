"""Timing a call, reading a process's peak memory, and printing results as they come."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")


def timed(function: Callable[..., Result], *arguments: object) -> tuple[float, Result]:
    """Return how long a call took, in s, and its result."""
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


def peak_memory(pid: int | str = "self") -> float:
    """Return the most that a process has ever held, in bytes. This needs Linux.

    `getrusage` will not do, since a new process starts with its parent's figure.
    """
    return 1024.0 * int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])


class Table:
    """A Markdown table, and the targets that its figures missed."""

    def __init__(self, *headings: str) -> None:
        self.missed: list[str] = []
        self.row(*headings)
        print("|---" * len(headings) + "|")

    def row(self, *cells: str) -> None:
        print(f"| {' | '.join(cells)} |", flush=True)

    def require(self, met: bool, otherwise: str) -> None:
        if not met:
            self.missed.append(otherwise)

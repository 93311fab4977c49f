"""Timing a call, and printing results as they come."""

import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


def timed(function: Callable[..., Result], *arguments: object) -> tuple[float, Result]:
    """Return how long a call took, in s, and its result."""
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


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

"""Sharing work among threads."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Tool = TypeVar("Tool")


def available_cores() -> int:
    """Return the number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def share(tools: Sequence[Tool], n_tasks: int, perform: Callable[[Tool, int], None]) -> None:
    """Call `perform(tool, task)` for each task, with one thread for each tool.

    The caller's thread is one of them. The others last only for the call, so that nothing is
    left to shut down or to break across a fork. An error or Ctrl-C drops the tasks not begun.
    """
    waiting = list(reversed(range(n_tasks)))

    def work(tool: Tool) -> None:
        try:
            while True:
                try:
                    task = waiting.pop()
                except IndexError:
                    return
                perform(tool, task)
        finally:
            waiting.clear()

    others = tools[1:n_tasks]
    if not others:
        work(tools[0])
        return
    with ThreadPoolExecutor(len(others), "axicon") as pool:
        futures = [pool.submit(work, tool) for tool in others]
        work(tools[0])
        for future in futures:
            future.result()

"""Sharing work among threads."""

import functools
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from contextvars import copy_context
from typing import Generic, TypeVar

from threadpoolctl import ThreadpoolController

from axicon._stopping import checkpoint, stopping_when

Tool = TypeVar("Tool")


def available_cores() -> int:
    """Return the number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def one_blas_thread() -> AbstractContextManager[object]:
    """Keep BLAS's own threads from spinning beside a crew that has the cores already."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


_thread_pools = functools.cache(ThreadpoolController)


class Crew(Generic[Tool]):
    """One thread for each tool. The caller's thread is the first of them."""

    def __init__(self, tools: Sequence[Tool]) -> None:
        self.tools = tools
        self._lock = threading.Lock()
        self._pools: dict[int, ThreadPoolExecutor] = {}

    def share(self, n_tasks: int, perform: Callable[[Tool, int], None]) -> None:
        """Call `perform(tool, task)` for each task. An error or Ctrl-C stops them all.

        A thread that is slow to wake holds nobody up, because the others take its tasks.
        """
        waiting = list(reversed(range(n_tasks)))
        errors: list[BaseException] = []

        def work(tool: Tool) -> None:
            try:
                while True:
                    try:
                        task = waiting.pop()
                    except IndexError:
                        return
                    checkpoint()
                    perform(tool, task)
            except BaseException as error:
                errors.append(error)

        futures: list[Future[None]] = []
        with self._lock, stopping_when(lambda: errors):
            try:
                for tool in self.tools[1:n_tasks]:
                    futures.append(self._pool().submit(copy_context().run, work, tool))
                work(self.tools[0])
                _finish(futures)
            except BaseException as interruption:  # Ctrl-C, while only the others were at work.
                errors.insert(0, interruption)
                _finish(futures)
        if errors:
            try:
                raise errors[0]  # The rest only followed from it.
            finally:
                errors.clear()  # Or its traceback would hold the task's arrays in a cycle.

    def _pool(self) -> ThreadPoolExecutor:
        # Threads do not survive a fork. They end by themselves when the pool is collected.
        if os.getpid() not in self._pools:
            self._pools[os.getpid()] = ThreadPoolExecutor(len(self.tools) - 1, "axicon")
        return self._pools[os.getpid()]


def _finish(futures: Sequence[Future[None]]) -> None:
    running = {future for future in futures if not future.cancel()}
    while running:  # On Windows, Ctrl-C does not end a wait that has no timeout.
        running = wait(running, timeout=0.1).not_done

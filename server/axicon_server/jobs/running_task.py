"""The task that this worker is running, as its checkpoints and the watchdog see it."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from axicon._stopping import stopping_when


@dataclass(eq=False)
class RunningTask:
    """`steps` grows while it makes progress. One that is `patient` may compute long for a step."""

    is_cancelled: Callable[[], bool]
    steps: int = 0
    patient: bool = False

    def step(self) -> bool:
        self.steps += 1
        return self.is_cancelled()


_running: list[RunningTask] = []


def running_task() -> RunningTask | None:
    return next(iter(_running), None)


@contextlib.contextmanager
def stoppable() -> Iterator[None]:
    """Have the engine's checkpoints stop a Dask task that nobody waits for any longer.

    Dask cannot stop a thread. It only marks the task, and throws away what that returns.
    """
    import distributed  # The server imports this module as it starts.

    worker = distributed.get_worker()
    state = worker.state.tasks.get(worker.get_current_task())
    ending = distributed.Status.closing, distributed.Status.closed
    task = RunningTask(lambda: not state or state.state == "cancelled" or worker.status in ending)
    _running.append(task)
    try:
        with stopping_when(task.step):
            yield
    finally:
        _running.remove(task)

"""Keeping the image at the scanner's pace when its maps are slower."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from axicon._clock import monotonic
from axicon_station._shot import Ensemble

Result = TypeVar("Result")

_LEAST_PATIENCE = 1 / 30


class Pacer(Generic[Result]):
    """Applies `work` to the newest echoes on another thread, and skips those it has no time for."""

    def __init__(self, work: Callable[[Ensemble], Result]) -> None:
        self._work = work
        self._changed = threading.Condition()
        self._waiting: Ensemble | None = None
        self._outcome: tuple[Result] | Exception | None = None
        self._busy = False
        self._offered: tuple[int, float] | None = None
        self._deadline = self._patience = self._duration = 0.0

    def offer(self, echoes: Ensemble) -> None:
        """Put these echoes next in line."""
        period = 0.0
        if self._offered and echoes.number > self._offered[0]:
            period = (echoes.arrival - self._offered[1]) / (echoes.number - self._offered[0])
        self._offered, self._patience = (
            (echoes.number, echoes.arrival),
            max(period, _LEAST_PATIENCE),
        )
        self._deadline = monotonic() + self._patience
        with self._changed:
            self._waiting = echoes
            if not self._busy:
                self._busy = True
                threading.Thread(target=self._run, name="mapping", daemon=True).start()

    def newest(self) -> Result:
        """Return the result of the last offer if that can be in time, and else an earlier one."""
        with self._changed:
            self._changed.wait_for(lambda: self._outcome is not None)
            if self._duration < self._patience:
                self._changed.wait_for(lambda: not self._busy, self._deadline - monotonic())
            if isinstance(self._outcome, Exception):
                raise self._outcome
            assert self._outcome is not None
            return self._outcome[0]

    def _run(self) -> None:
        busy = True
        while busy:
            with self._changed:
                echoes, self._waiting = self._waiting, None
            assert echoes is not None
            begun = monotonic()
            try:
                outcome: tuple[Result] | Exception = (self._work(echoes),)
            except Exception as error:
                outcome = error
            with self._changed:
                self._outcome, self._duration = outcome, monotonic() - begun
                busy = self._busy = self._waiting is not None
                self._changed.notify_all()

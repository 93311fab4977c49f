"""Taking every frame from the driver, however long the images take."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass

import numpy as np

from axicon import InputError, Setup
from axicon_station._driver import Driver, Echoes, Sweep


@dataclass(frozen=True, eq=False)
class Shot(Echoes):
    """A frame that owns its samples, and the set-up that it was taken with."""

    setup: Setup


class ClosedError(Exception):
    """No more frames will come."""


class Acquirer:
    """Makes all of the driver's calls, from the thread that calls `run`. Each frame goes to `keep`.

    One other thread may call `fire` and `newest`.
    """

    def __init__(self, driver: Driver, keep: Callable[[Shot], None]) -> None:
        self._driver, self._keep = driver, keep
        self._changed = threading.Condition()
        self._request: tuple[Sweep, Future[Setup]] | None = None
        self._setup: Setup | None = None
        self._shot: Shot | None = None
        self._reading = False
        self._closed = False

    def run(self, stop: threading.Event) -> None:
        """Read frames until `stop` is set."""
        try:
            while not stop.is_set():
                with self._changed:
                    self._changed.wait_for(lambda: self._request or self._reading, 0.1)
                    request, self._request, reading = self._request, None, self._reading
                if request:
                    self._start(*request)
                elif reading:
                    self._read()
        finally:
            with self._changed:
                self._closed = True
                self._changed.notify_all()

    def fire(self, sweep: Sweep) -> Setup:
        """Change the sweep. Nothing is read until `newest` is called, so it can be undone."""
        answer: Future[Setup] = Future()
        with self._changed:
            self._request, self._reading = (sweep, answer), False
            self._changed.notify_all()
            self._await(answer.done)
            self._shot = None
        return answer.result()

    def newest(self) -> Shot:
        """Return the newest frame that has not been returned, waiting for one if need be."""
        with self._changed:
            self._reading = True
            self._changed.notify_all()
            self._await(lambda: self._shot is not None)
            shot, self._shot = self._shot, None
        assert shot is not None
        return shot

    def _await(self, condition: Callable[[], bool]) -> None:
        self._changed.wait_for(lambda: self._closed or condition())
        if self._closed:
            raise ClosedError

    def _start(self, sweep: Sweep, answer: Future[Setup]) -> None:
        try:
            self._setup = self._driver.start(sweep)
            answer.set_result(self._setup)
        except InputError as refusal:
            answer.set_exception(refusal)
        with self._changed:
            self._changed.notify_all()

    def _read(self) -> None:
        assert self._setup is not None
        echoes = self._driver.read()
        shot = Shot(np.array(echoes.samples, order="C"), echoes.number, echoes.arrival, self._setup)
        self._keep(shot)
        with self._changed:
            self._shot = shot
            self._changed.notify_all()

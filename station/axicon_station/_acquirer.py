"""Taking every frame from the driver, however long the images take."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon import AxiconError, InputError, Setup
from axicon_station._driver import Driver, Echoes
from axicon_station._sweep import Sweep


@dataclass(frozen=True, eq=False)
class Shot:
    """One frame, for the recorder. `number` counts frames, and `time` is when this one began."""

    samples: NDArray[Any]
    number: int
    arrival: float
    time: float
    setup: Setup
    ensemble: int

    @property
    def leads(self) -> bool:
        """Whether it is the first of its ensemble."""
        return self.number % self.ensemble == 0


class ClosedError(Exception):
    """No more frames will come."""


class Acquirer:
    """Makes all of the driver's calls, from the thread that calls `run`. Each frame goes to `keep`.

    One other thread may call `fire` and `newest`, and a third `transmit`.
    """

    def __init__(self, driver: Driver, keep: Callable[[Shot], None]) -> None:
        self._driver, self._keep = driver, keep
        self._changed = threading.Condition()
        self._request: tuple[Sweep, Future[Setup]] | None = None
        self._setup: Setup | None = None
        self._shot: Echoes | None = None
        self._reading = False
        self._closed = False
        self._sweep: Sweep | None = None
        self._wanted = self._transmitting = True

    def run(self, stop: threading.Event) -> None:
        """Read frames until `stop` is set."""
        try:
            while not stop.is_set():
                with self._changed:
                    self._changed.wait_for(self._has_work, 0.1)
                    wanted, request, reading = self._wanted, None, self._reading
                    if wanted and self._transmitting:  # A change of sweep waits out a stop.
                        request, self._request = self._request, None
                if wanted != self._transmitting:
                    self._switch(on=wanted)
                elif request:
                    self._start(*request)
                elif reading and wanted:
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

    def newest(self) -> Echoes:
        """Return the newest echoes not yet returned, with an axis of frames. It may wait."""
        with self._changed:
            self._reading = True
            self._changed.notify_all()
            self._await(lambda: self._shot is not None)
            shot, self._shot = self._shot, None
        assert shot is not None
        return shot

    def transmit(self, *, on: bool, patience: float) -> bool:
        """Stop the scanner, or start it again. Return whether that happened in time."""
        with self._changed:
            self._wanted = on
            self._changed.notify_all()
            return self._changed.wait_for(lambda: self._transmitting == on, patience)

    def _has_work(self) -> bool:
        busy = self._wanted and (self._reading or self._request is not None)
        return busy or self._wanted != self._transmitting

    def _switch(self, *, on: bool) -> None:
        if not on:
            self._driver.stop()
        elif self._sweep and self._driver.start(self._sweep) != self._setup:
            raise AxiconError("The driver gave another set-up for the same sweep.")
        with self._changed:
            self._transmitting, self._shot = on, None
            self._changed.notify_all()

    def _await(self, condition: Callable[[], bool]) -> None:
        self._changed.wait_for(lambda: self._closed or condition())
        if self._closed:
            raise ClosedError

    def _start(self, sweep: Sweep, answer: Future[Setup]) -> None:
        try:
            self._setup, self._sweep = self._driver.start(sweep), sweep
            answer.set_result(self._setup)
        except InputError as refusal:
            answer.set_exception(refusal)
        with self._changed:
            self._changed.notify_all()

    def _read(self) -> None:
        assert self._setup is not None
        assert self._sweep is not None
        echoes, count = self._driver.read(), self._sweep.ensemble
        samples, times = np.array(echoes.samples, order="C"), np.array([echoes.arrival])
        if count == 1:
            samples = samples[None]
        else:
            times = np.array(echoes.times, np.float64, ndmin=1)
            if not len(samples) == times.size == count or not (np.diff(times) > 0).all():
                raise AxiconError(f"The driver did not give {count} frames with rising times.")
        for place, (frame, time) in enumerate(zip(samples, times.tolist(), strict=True)):
            number = echoes.number * count + place
            self._keep(Shot(frame, number, echoes.arrival, time, self._setup, count))
        with self._changed:
            self._shot = Echoes(samples, echoes.number, echoes.arrival, times)
            self._changed.notify_all()

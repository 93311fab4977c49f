"""Taking every pass from the driver, however long the images take."""

import dataclasses
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Protocol

import numpy as np

from axicon import AxiconError, InputError
from axicon_station._checks import check_program
from axicon_station._driver import Driver, Echoes
from axicon_station._ecg import extended
from axicon_station._program import Program
from axicon_station._shot import Shot


class ClosedError(Exception):
    """No more frames will come."""


class Keeper(Protocol):
    """Takes every pass."""

    def keep(self, shot: Shot) -> None: ...

    def has_room(self, size: int, patience: float) -> bool: ...


class Burst(Protocol):
    """Is told how a burst goes. It can end one early by no longer being `active`."""

    @property
    def active(self) -> bool: ...

    def begin(self) -> None: ...

    def fail(self, message: str) -> None: ...


class Acquirer:
    """Makes the driver's calls, from the thread that calls `run`. Any thread may ask it to.

    The scanner fires only while `may_fire` says so, which is asked again between any two calls.
    """

    def __init__(
        self, driver: Driver, keeper: Keeper, may_fire: Callable[[Program | None], bool]
    ) -> None:
        self._driver, self._keeper, self._may_fire = driver, keeper, may_fire
        self._changed = threading.Condition()
        self._request: tuple[Program, Future[Program]] | None = None
        self._planned: Program | None = None
        self._loaded: Program | None = None
        self._burst: tuple[int, Burst] | None = None
        self._shot: Shot | None = None
        self._trace = np.empty((0, 2))
        self._previous: tuple[int, float] | None = None
        self._held = True
        self._closed = False
        self._started = False
        self.firing = False
        """Whether the high voltage may be on."""

    def run(self, stop: threading.Event) -> None:
        """Read until `stop` is set."""
        try:
            while not stop.is_set():
                with self._changed:
                    self._changed.wait_for(self._has_work, 0.1)
                    request, self._request = self._request, None
                if request:
                    self._load(*request)
                elif not self._wanted():
                    self._stop()
                    self._driver.check()
                elif self._burst and self._burst[1].active:
                    self._capture(*self._burst, stop)
                elif not self.firing:
                    self._start()
                else:
                    self._read()
        finally:
            self._tell(_closed=True)

    def load(self, program: Program) -> Program:
        """Stop, and load a checked program. Nothing fires until `release`, so it can be undone."""
        answer: Future[Program] = Future()
        with self._changed:
            self._tell(_request=(program, answer), _held=True)
            self._changed.wait_for(lambda: self._closed or answer.done())
        if not answer.done():
            raise ClosedError
        return answer.result()

    def release(self) -> None:
        """Let what is loaded be fired."""
        self._tell(_held=False)

    def capture(self, n_passes: int, burst: Burst) -> None:
        """Fire a burst next, read it out, and go on as before."""
        self._tell(_burst=(n_passes, burst))

    def newest(self, patience: float) -> Shot | None:
        """Return the newest pass not yet returned, if there is one in time."""
        with self._changed:
            self._changed.wait_for(lambda: self._closed or self._shot, patience)
            if self._closed:
                raise ClosedError
            shot, self._shot = self._shot, None
        return shot

    def settled(self, patience: float) -> bool:
        """Wait until the scanner does as `may_fire` says. Return whether that came in time."""
        with self._changed:
            self._changed.notify_all()
            return self._changed.wait_for(
                lambda: self._closed or (self._started if self._wanted() else not self.firing),
                patience,
            )

    def _wanted(self) -> bool:
        return not self._held and self._loaded is not None and self._may_fire(self._loaded)

    def _has_work(self) -> bool:
        return bool(self._request) or self.firing or self._wanted()

    def _tell(self, **state: object) -> None:
        with self._changed:
            vars(self).update(state)
            self._changed.notify_all()

    def _load(self, program: Program, answer: Future[Program]) -> None:
        self._stop()
        self._loaded = self._previous = None  # A load that is refused may be half done.
        try:
            loaded = self._driver.load(program)
            check_program(self._driver, loaded, None)
            self._planned, self._loaded = program, loaded
            answer.set_result(loaded)
        except InputError as refusal:
            answer.set_exception(refusal)
        self._tell()

    def _start(self) -> None:
        self._tell(firing=True)
        if self._wanted():  # Asked after the flag is up, so whoever stops it sees one or the other.
            self._driver.start()
            self._tell(_started=True)

    def _stop(self) -> None:
        if self.firing:
            self._driver.stop()
            self._tell(firing=False, _started=False, _shot=None)

    def _read(self) -> bool:
        assert self._loaded is not None
        if (echoes := self._driver.read()) is None:
            return False
        self._trace = extended(self._trace, echoes.ecg)
        echoes = self._timed(echoes, self._loaded.duration or 0.0)
        shot = Shot.of(self._loaded, echoes, self._trace if self._loaded.has_ecg else None)
        self._keeper.keep(shot)
        self._tell(_shot=shot)
        return True

    def _timed(self, echoes: Echoes, duration: float) -> Echoes:
        """Passes that waited in a queue arrive together, but cannot have overlapped."""
        if echoes.time is not None:
            return echoes
        number, begun = self._previous or (echoes.number, echoes.arrival)
        begun = max(echoes.arrival, begun + (echoes.number - number) * duration)
        self._previous = echoes.number, begun
        return dataclasses.replace(echoes, time=begun)

    def _capture(self, n_passes: int, burst: Burst, stop: threading.Event) -> None:
        """The scanner's memory holds the passes, so each is read only when there is room for it."""
        assert self._planned is not None
        self._stop()
        try:
            self._reload(dataclasses.replace(self._planned, burst=n_passes))
            burst.begin()
            self._start()
            while n_passes and burst.active and self._wanted() and not stop.is_set():
                if self._keeper.has_room(self._planned.size, 0.1):
                    n_passes -= self._read()
            burst.fail("The burst was cut short.")
        except InputError as refusal:
            burst.fail(f"The scanner refused the burst. {refusal}")
        self._stop()
        self._tell(_burst=None)
        self._reload(self._planned)

    def _reload(self, program: Program) -> None:
        if dataclasses.replace(self._driver.load(program), burst=0) != self._loaded:
            raise AxiconError("The driver gave another set-up for the same program.")

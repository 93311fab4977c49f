"""An open scanner's threads: one reads it, one makes images, one obeys, and one stands guard."""

import contextlib
import dataclasses
import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import axicon
from axicon._clock import monotonic
from axicon_client._messages import Scanner, SettingsChange
from axicon_client._station_messages import (
    Beat,
    Configure,
    Manifest,
    Order,
    Reply,
    StartRecording,
    StartScanning,
    StopRecording,
    StopScanning,
    Urgent,
)
from axicon_station._acquirer import Acquirer, ClosedError
from axicon_station._checks import check_program
from axicon_station._driver import Driver, explained
from axicon_station._igtl import IgtlOutput
from axicon_station._interlock import NOT_STARTED, Interlock
from axicon_station._link import Link
from axicon_station._program import Program
from axicon_station._recording.recorder import Recorder
from axicon_station._scan import Scan

_GUARD_EVERY = 0.05
_HUNG_AFTER = 0.4
_STOP_PATIENCE, _START_PATIENCE = 5.0, 50.0
_LOST_IN_CHANGE = "The scanner failed during the change."
_SWEEP_IS_FIXED = "What is fired cannot change during a recording. Stop it first."


class Session:
    """Lasts from a driver's `open` until its scanner is lost or the station ends."""

    def __init__(
        self,
        scanner: Scanner,
        driver: Driver,
        interlock: Interlock,
        link: Link,
        recorder: Recorder,
        igtl: IgtlOutput,
        report_recorder: Callable[[], None],
    ) -> None:
        self._driver, self._interlock, self._link = driver, interlock, link
        self._recorder, self._igtl, self._report_recorder = recorder, igtl, report_recorder
        self._scanner = scanner.model_copy(update={"assumptions": driver.assumptions})
        self._acquirer = Acquirer(driver, recorder, self._may_fire)
        self._commands = ThreadPoolExecutor(1, "commands")
        self._ended = threading.Event()
        self._fault: Exception | None = None
        self._changing = threading.Lock()
        self._reporting = threading.Lock()
        self._forced_off = False
        self._halts = 0
        self._public_since = math.inf
        self.scan: Scan | None = None

    def run(self, stop: threading.Event, wanted: Sequence[SettingsChange], revision: int) -> None:
        """Scan with the first of the `wanted` settings that the scanner takes."""
        self._interlock.stopped = None if self._driver.simulated else NOT_STARTED
        threads = [
            threading.Thread(None, self._until_fault, name, work, daemon=True)
            for name, work in (
                ("imaging", (lambda: self._image(wanted, revision),)),
                ("guard", (lambda: self._guard(stop),)),
            )
        ]
        try:
            for thread in threads:
                thread.start()
            # The driver has the main thread, where a signal can interrupt a call that hangs.
            self._acquirer.run(self._ended)
            if self._fault:
                raise self._fault
        finally:
            with self._reporting:
                self._ended.set()
            with explained("The scanner did not stop, and may still be transmitting"):
                self._driver.stop()
            self._commands.shutdown(wait=False)
            threads[0].join(timeout=0.5)

    def obey(self, command: Urgent) -> None:
        """Take a command without waiting. A stop takes effect before any that is under way."""
        if isinstance(command, StopScanning):
            self._halt(command.message)
        if isinstance(command, Beat):
            self._public_since = (
                math.inf if command.private else min(self._public_since, monotonic())
            )
        if command.id is not None:
            with contextlib.suppress(RuntimeError):  # The session has just ended.
                self._commands.submit(self._answer, command.id, command, self._halts)

    def _halt(self, message: str) -> None:
        with self._reporting:
            self._interlock.stopped, self._halts = message, self._halts + 1
        self._recorder.interrupt(f"The scanner was stopped while recording. {message}")

    def _heed_interlock(self, program: Program | None) -> None:
        if not self._interlock.stopped and (cause := self._interlock.objection(program)):
            self._halt(cause)

    def _may_fire(self, program: Program | None) -> bool:
        """Whoever meets an objection halts: it may be gone again before the guard looks."""
        self._heed_interlock(program)
        return not (self._interlock.stopped or self._interlock.paused)

    def _until_fault(self, work: Callable[[], None]) -> None:
        try:
            work()
        except ClosedError:
            pass
        except Exception as error:
            self._fault = error
        self._ended.set()

    def _guard(self, stop: threading.Event) -> None:
        while not self._ended.wait(_GUARD_EVERY) and not stop.is_set():
            self._enforce()

    def _enforce(self) -> None:
        self._heed_interlock(self.scan.program if self.scan else None)
        interlock = self._interlock
        overdue = interlock.stopped and not (self._driver.simulated or self._forced_off)
        if not self._acquirer.firing:
            self._forced_off = False
        elif overdue and not self._acquirer.settled(_HUNG_AFTER) and interlock.stopped:
            self._driver.stop()
            self._forced_off = True
        self._report()

    def _image(self, wanted: Sequence[SettingsChange], revision: int) -> None:
        scan = Scan(self._driver, self._acquirer, self._interlock, revision)
        for change in wanted:
            try:
                scan.change(change)
                break
            except axicon.InputError:
                if change is wanted[-1]:
                    raise
        scan.view.warm_up()
        self._acquirer.release()
        # A simulation's first pass compiles kernels too, and is stale by the end.
        while self._may_fire(scan.program) and not self._acquirer.newest(_GUARD_EVERY):
            pass
        self._announce(scan)
        while True:
            if command := self._link.command():
                reply = Reply(id=command.id, refusal=_LOST_IN_CHANGE)
                try:
                    reply = self._configure(scan, command)
                finally:
                    self._link.reply(reply)
            shot = self._acquirer.newest(_GUARD_EVERY)
            if not shot or shot.program is not scan.program:
                continue
            if frame := scan.view.frame_unless(shot, self._link.has_command):
                self._link.publish(*frame)
                if shot.arrival >= self._public_since:  # OpenIGTLink asks nobody who they are.
                    self._igtl.publish(*frame)

    def _configure(self, scan: Scan, command: Configure) -> Reply:
        if command.preview:
            return Reply(id=command.id, plan=scan.preview(command.change))
        with self._changing:
            try:
                if self._recorder.active and scan.alters_sweep(command.change):
                    raise axicon.InputError(_SWEEP_IS_FIXED)
                scan.change(command.change)
            except axicon.InputError as error:
                return Reply(id=command.id, refusal=str(error))
            finally:
                self._acquirer.release()
        self._announce(scan)
        return Reply(id=command.id)

    def _announce(self, scan: Scan) -> None:
        self.scan = scan
        self._scanner = self._scanner.model_copy(update=scan.describe())
        self._report()

    def _report(self) -> None:
        """Viewers hear of a stop only once it is so."""
        with self._reporting:
            if self._scanner.settings and not self._ended.is_set():
                off = self._forced_off or not self._acquirer.firing
                stopped = self._interlock.stopped if off else None
                state = {"state": "stopped" if stopped else "scanning", "message": stopped or ""}
                ceiling = {"ceiling": self._interlock.ceiling}
                self._link.report(self._scanner.model_copy(update=state | ceiling))

    def _answer(self, number: int, command: Urgent, halts: int) -> None:
        reply = Reply(id=number)
        try:
            if isinstance(command, StartRecording):
                reply = Reply(id=number, manifests=self._record(command.orders))
            elif isinstance(command, StopRecording):
                self._recorder.stop()
            elif isinstance(command, StartScanning):
                self._start(halts)
            elif isinstance(command, Beat):
                self._enforce()
            else:
                self._settle(_STOP_PATIENCE)
        except (axicon.AxiconError, OSError) as error:
            recording = isinstance(command, StartRecording)
            refusal = f"The station cannot record. {error}" if recording else str(error)
            full = isinstance(error, axicon.DiskFullError)
            reply = Reply(id=number, refusal=refusal, disk_full=full)
        self._report()
        self._report_recorder()
        self._link.reply(reply)

    def _start(self, halts: int) -> None:
        """`halts` is how many stops there had been when it was asked for."""
        if not self.scan:
            raise axicon.InputError("The scanner is not ready yet.")
        if cause := self._interlock.objection(self.scan.program):
            raise axicon.InputError(cause)
        if self._forced_off:
            if not self._acquirer.settled(_STOP_PATIENCE / 2):  # Its stop may only have been slow.
                raise axicon.InputError("The scanner's driver has hung. Restart the station.")
            self._forced_off = False
        with self._reporting:
            if halts == self._halts:
                self._interlock.stopped = None
        self._settle(_START_PATIENCE)
        if self._ended.is_set():
            raise axicon.InputError("The scanner failed as it started.")

    def _settle(self, patience: float) -> None:
        for _ in range(round(patience / _GUARD_EVERY)):
            if self._acquirer.settled(_GUARD_EVERY) or self._forced_off:
                return
        raise axicon.AxiconError(
            f"The scanner's driver has not answered in {patience:g} s, and may be "
            "transmitting. Try again, or switch the scanner off by hand."
        )

    def _record(self, orders: Sequence[Order]) -> tuple[Manifest, ...]:
        with self._changing:
            if not self.scan or len(orders) != len(self.scan.recipes):
                raise axicon.InputError("The sequence has just changed. Try again.")
            program, order = self.scan.program, orders[0]
            if self._interlock.stopped and not order.last_seconds:
                raise axicon.InputError(self._interlock.stopped)
            n_passes = math.ceil((order.n_frames or 0) / program.layout[0][1])
            if order.burst:
                check_program(self._driver, dataclasses.replace(program, burst=n_passes), None)
            take = self._recorder.start(orders, program, self.scan.recipes)
            if order.burst:
                self._acquirer.capture(n_passes, take)
            return take.manifests

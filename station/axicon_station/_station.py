"""A station's threads: one reads the scanner, one makes images, and others spool and upload."""

import re
import threading
from pathlib import Path

import axicon
from axicon_client import ServerError
from axicon_client._endpoint import Endpoint
from axicon_client._messages import SCANNER_ID, Scanner, SettingsChange
from axicon_client._station_messages import (
    Reply,
    StartRecording,
    StopRecording,
    StopScanning,
    Urgent,
)
from axicon_station._acquirer import Acquirer, ClosedError
from axicon_station._driver import Driver, explained
from axicon_station._link import Link
from axicon_station._recording.recorder import Recorder
from axicon_station._recording.spool import Spool
from axicon_station._recording.uploader import Uploader
from axicon_station._scan import Scan

STARTING = "Preparing the scan. A first start takes up to a minute."

_STOP_PATIENCE, _START_PATIENCE = 5.0, 50.0
_SWEEP_IS_FIXED = "What is fired cannot change during a recording. Stop it first."


def run_station(
    endpoint: Endpoint,
    scanner_id: str,
    driver: Driver,
    stop: threading.Event,
    spool_dir: Path,
    buffer: int,
    first: SettingsChange,
) -> None:
    """Scan, with the settings `first`, until `stop` is set. A fault is reported, then raised."""
    if not re.fullmatch(SCANNER_ID, scanner_id):
        raise axicon.InputError(
            f"The scanner's id is {scanner_id!r}. Use up to 64 letters, digits, '_', '.' and '-'."
        )
    with Spool(spool_dir / scanner_id) as spool:
        _Station(endpoint, scanner_id, driver, spool, buffer).run(stop, first)


class _Station:
    def __init__(
        self, endpoint: Endpoint, scanner_id: str, driver: Driver, spool: Spool, buffer: int
    ) -> None:
        self._driver = driver
        self._scanner = Scanner(id=scanner_id, name=driver.name, state="starting", message=STARTING)
        self._link = Link(endpoint, self._scanner, self._obey)
        self._uploader = Uploader(endpoint, spool)
        self._recorder = Recorder(scanner_id, driver, spool, buffer, self._report_recorder)
        self._acquirer = Acquirer(driver, self._recorder.keep)
        self._fault: Exception | None = None
        self._stopped_by: str | None = None
        self._reporting = threading.Lock()

    def run(self, stop: threading.Event, first: SettingsChange) -> None:
        # The driver has the main thread, where a signal can interrupt a call that hangs.
        imaging = threading.Thread(None, self._image, "imaging", (stop, first), daemon=True)
        with self._link, self._uploader, self._recorder:
            try:
                imaging.start()
                self._acquirer.run(stop)
                if self._fault:
                    raise self._fault
            except ServerError:
                raise
            except Exception as error:  # A lab's driver may raise anything.
                known = isinstance(error, axicon.AxiconError)
                message = f"The scanner failed: {error if known else repr(error)}"
                self._recorder.interrupt(message)
                failed = {"state": "failed", "message": message}
                self._link.report(self._scanner.model_copy(update=failed))
                raise axicon.AxiconError(message) from error
            finally:
                with explained("The scanner did not stop, and may still be transmitting"):
                    self._driver.stop()
                imaging.join(timeout=0.5)

    def _image(self, stop: threading.Event, first: SettingsChange) -> None:
        link = self._link
        try:
            scan = Scan(self._driver, self._acquirer, first)
            scan.next_frame()  # The first frame compiles the kernels, and is stale by the end.
            self._announce(scan)
            while True:
                if command := link.command():
                    try:
                        if self._recorder.active and scan.alters_sweep(command.change):
                            raise axicon.InputError(_SWEEP_IS_FIXED)
                        scan.change(command.change)
                    except axicon.InputError as error:
                        self._recorder.follow(scan.setup, scan.recipe)
                        link.reply(Reply(id=command.id, refusal=str(error)))
                    else:
                        self._announce(scan)
                        link.reply(Reply(id=command.id))
                link.publish(*scan.next_frame())
        except ClosedError:
            pass
        except Exception as error:
            self._fault = error
            stop.set()

    def _announce(self, scan: Scan) -> None:
        self._recorder.follow(scan.setup, scan.recipe)
        self._scanner = scan.describe(self._scanner.id)
        self._report()

    def _report(self) -> None:
        with self._reporting:
            stopped = {"state": "stopped", "message": self._stopped_by} if self._stopped_by else {}
            self._link.report(self._scanner.model_copy(update=stopped))

    def _obey(self, command: Urgent) -> None:
        reply = Reply(id=command.id)
        try:
            if isinstance(command, StartRecording):
                reply = Reply(id=command.id, manifest=self._recorder.start(command.order))
            elif isinstance(command, StopRecording):
                self._recorder.stop()
            else:
                self._switch(command.message if isinstance(command, StopScanning) else None)
        except (axicon.AxiconError, OSError) as error:
            full, recording = (
                isinstance(error, axicon.DiskFullError),
                isinstance(command, StartRecording),
            )
            refusal = f"The station cannot record. {error}" if recording else str(error)
            reply = Reply(id=command.id, refusal=refusal, disk_full=full)
        self._report_recorder()
        self._link.reply(reply)

    def _switch(self, stopped_by: str | None) -> None:
        """Stop the scanner or, with None, start it. Viewers hear of it only once it is so."""
        if stopped_by:
            self._recorder.interrupt("The scanner was stopped while recording.")
        patience = _STOP_PATIENCE if stopped_by else _START_PATIENCE
        if not self._acquirer.transmit(on=not stopped_by, patience=patience):
            raise axicon.AxiconError(
                f"The scanner's driver has not answered in {patience:g} s, and may be "
                "transmitting. Try again, or switch the scanner off by hand."
            )
        self._stopped_by = stopped_by
        self._report()

    def _report_recorder(self) -> None:
        self._recorder.tell(self._link.report_recorder, fault=self._uploader.fault)

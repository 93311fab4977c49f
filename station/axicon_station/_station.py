"""A station's life: waiting for its scanner, running it, and stopping it whatever happens."""

import re
import threading
from pathlib import Path

import axicon
from axicon_client import ServerError
from axicon_client._endpoint import Endpoint
from axicon_client._messages import SCANNER_ID, Scanner, SettingsChange
from axicon_client._station_messages import Beat, Reply, StopScanning, Urgent
from axicon_station._driver import Driver, ScannerLostError, explained
from axicon_station._igtl import IgtlOutput
from axicon_station._interlock import Interlock
from axicon_station._link import Link
from axicon_station._options import StationOptions
from axicon_station._recording.recorder import Recorder
from axicon_station._recording.spool import Spool
from axicon_station._recording.uploader import Uploader
from axicon_station._session import Session

STARTING = "Preparing the scan. A first start takes up to a minute."

_REOPEN_AFTER = 0.25


def run_station(
    endpoint: Endpoint,
    scanner_id: str,
    driver: Driver,
    stop: threading.Event,
    spool_dir: Path,
    options: StationOptions,
    first: SettingsChange,
) -> None:
    """Scan, with the settings `first`, until `stop` is set. A fault is reported, then raised."""
    if not re.fullmatch(SCANNER_ID, scanner_id):
        raise axicon.InputError(
            f"The scanner's id is {scanner_id!r}. Use up to 64 letters, digits, '_', '.' and '-'."
        )
    with (
        Spool(spool_dir / scanner_id) as spool,
        IgtlOutput(options.igtl_host, options.igtl_port) as igtl,
    ):
        _Station(endpoint, scanner_id, driver, spool, options, igtl).run(stop, first)


class _Station:
    def __init__(
        self,
        endpoint: Endpoint,
        scanner_id: str,
        driver: Driver,
        spool: Spool,
        options: StationOptions,
        igtl: IgtlOutput,
    ) -> None:
        self._driver, self._igtl = driver, igtl
        self._scanner = Scanner(
            id=scanner_id,
            name=driver.name,
            state="starting",
            message=STARTING,
            simulated=driver.simulated,
        )
        self._interlock = Interlock(driver.simulated, options.max_voltage)
        self._link = Link(endpoint, self._scanner, self._obey, lambda: self._interlock.hear(None))
        self._uploader = Uploader(endpoint, spool)
        size = options.buffer * 1_000_000
        self._recorder = Recorder(scanner_id, driver, spool, size, self._report_recorder)
        self._session: Session | None = None

    def run(self, stop: threading.Event, first: SettingsChange) -> None:
        with self._link, self._uploader, self._recorder:
            try:
                self._keep_scanning(stop, first)
            except ServerError:
                raise
            except Exception as error:  # A lab's driver may raise anything.
                known = isinstance(error, axicon.AxiconError)
                message = f"The scanner failed: {error if known else repr(error)}"
                self._recorder.interrupt(message)
                self._report(state="failed", message=message)
                raise axicon.AxiconError(message) from error
            finally:
                with explained("The scanner's driver did not close"):
                    self._driver.close()

    def _keep_scanning(self, stop: threading.Event, first: SettingsChange) -> None:
        """A scanner that is lost comes back with its last settings, if they still suit it."""
        wanted, revision, reasons = [first], 0, list[str]()
        while not stop.is_set():
            try:
                self._driver.open()
            except ScannerLostError as absence:
                # The last two reasons, so that "waiting" does not hide what came before it.
                reasons = [*(r for r in reasons if r != str(absence)), str(absence)][-2:]
                self._report(state="starting", message=" ".join(reasons))
                self._refuse_changes()
                stop.wait(_REOPEN_AFTER)
                continue
            self._report(state="starting", message=STARTING)
            parts = self._driver, self._interlock, self._link, self._recorder, self._igtl
            self._session = session = Session(self._scanner, *parts, self._report_recorder)
            try:
                session.run(stop, wanted, revision)
            except ScannerLostError as error:
                self._recorder.interrupt(*(reasons := [str(error)]))
                if scan := session.scan:
                    wanted, revision = [SettingsChange(**dict(scan.settings)), first], scan.revision
            finally:
                self._session = None

    def _obey(self, command: Urgent) -> None:
        if isinstance(command, Beat):
            self._interlock.hear(command)
        if session := self._session:
            session.obey(command)
        elif command.id is not None:
            refusal = None if isinstance(command, Beat | StopScanning) else self._scanner.message
            self._link.reply(Reply(id=command.id, refusal=refusal))

    def _refuse_changes(self) -> None:
        while command := self._link.command():
            self._link.reply(Reply(id=command.id, refusal=self._scanner.message))

    def _report(self, **state: str) -> None:
        self._scanner = self._scanner.model_copy(update=state | {"name": self._driver.name})
        self._link.report(self._scanner)

    def _report_recorder(self) -> None:
        self._recorder.tell(self._link.report_recorder, fault=self._uploader.fault)

"""The live loop."""

import re
import threading

import axicon
from axicon_client import ServerError
from axicon_client._endpoint import Endpoint
from axicon_client._messages import SCANNER_ID, Reply, Scanner
from axicon_station._driver import Driver, explained
from axicon_station._link import Link
from axicon_station._scan import Scan

STARTING = "Preparing the scan. A first start takes up to a minute."


def run_station(endpoint: Endpoint, scanner_id: str, driver: Driver, stop: threading.Event) -> None:
    """Scan until `stop` is set. A fault is reported to the server, and then raised."""
    if not re.fullmatch(SCANNER_ID, scanner_id):
        raise axicon.InputError(
            f"The scanner's id is {scanner_id!r}. Use up to 64 letters, digits, '_', '.' and '-'."
        )
    scanner = Scanner(id=scanner_id, name=driver.name, state="starting", message=STARTING)
    with Link(endpoint, scanner) as link:
        try:
            _scan(link, scanner_id, driver, stop)
        except ServerError:
            raise
        except Exception as error:  # A lab's driver may raise anything.
            known = isinstance(error, axicon.AxiconError)
            message = f"The scanner failed: {error if known else repr(error)}"
            link.report(scanner.model_copy(update={"state": "failed", "message": message}))
            raise axicon.AxiconError(message) from error
        finally:
            with explained("The scanner did not stop, and may still be transmitting"):
                driver.stop()


def _scan(link: Link, scanner_id: str, driver: Driver, stop: threading.Event) -> None:
    scan = Scan(driver)
    scan.next_frame()  # The first frame compiles the kernels, and is stale by the end.
    link.report(scan.describe(scanner_id))
    while not stop.is_set():
        if command := link.command():
            try:
                scan.change(command.change)
            except axicon.InputError as error:
                link.reply(Reply(id=command.id, refusal=str(error)))
            else:
                link.report(scan.describe(scanner_id))
                link.reply(Reply(id=command.id))
        link.publish(*scan.next_frame())

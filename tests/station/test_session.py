import threading
from unittest.mock import Mock

import pytest

from axicon_client._messages import Scanner, SettingsChange
from axicon_client._station_messages import Beat, StartScanning
from axicon_station import _interlock
from axicon_station._session import Session
from tests.drivers import FlakyDriver
from tests.lab import eventually

ALL_WELL = Beat(leased=True, ceiling=None)


@pytest.mark.parametrize(
    ("lapse", "cause"),
    [
        (None, "lost the server"),
        (Beat(leased=False, ceiling=None), "Nobody has control"),
        (Beat(leased=True, ceiling=5), "ceiling of 5 V"),
    ],
    ids=["server", "lease", "ceiling"],
)
def test_a_lapse_that_the_guard_misses_still_needs_a_start(lapse, cause, tmp_path, monkeypatch):
    monkeypatch.setattr(Session, "_enforce", lambda _: None)
    monkeypatch.setattr(_interlock, "_SILENCE", 600)
    driver = FlakyDriver(stopped=(stopped := tmp_path / "stopped"), simulated=False)
    interlock = _interlock.Interlock(simulated=False, own_ceiling=None)
    interlock.hear(ALL_WELL)
    link, recorder = Mock(**{"command.return_value": None}), Mock()
    scanner = Scanner(id="flaky", name="Flaky", state="starting", simulated=False)
    session, stop = (
        Session(scanner, driver, interlock, link, recorder, Mock(), Mock()),
        threading.Event(),
    )
    thread = threading.Thread(target=session.run, args=(stop, [SettingsChange()], 0))
    thread.start()
    try:
        eventually(lambda: session.scan)
        session.obey(StartScanning(id=1))
        eventually(lambda: link.publish.called)

        interlock.hear(lapse)
        eventually(stopped.exists)
        interlock.hear(ALL_WELL)
        assert session._acquirer.settled(20)
        assert stopped.exists()
        assert cause in interlock.stopped
        assert cause in recorder.interrupt.call_args.args[0]

        session.obey(StartScanning(id=2))
        eventually(lambda: not stopped.exists())
    finally:
        stop.set()
        thread.join()

"""Leaving a live view whose frames or maps are slow."""

import dataclasses
import threading

import numpy as np
import pytest

from axicon._stopping import Stopped, checkpoint
from axicon_client._messages import SettingsChange
from axicon_station._interlock import Interlock
from axicon_station._scan import Scan
from tests.drivers import DatedDriver
from tests.lab import eventually
from tests.station.test_acquirer import acquiring


class SelfTimedDriver(DatedDriver):
    """It has no pulse interval, and says when each frame was taken."""

    def read(self):
        echoes = super().read()
        times = echoes.number + 1e-3 * np.arange(len(echoes.samples))
        return dataclasses.replace(echoes, time=times)


@pytest.mark.parametrize("slow", ["_picture", "_mapper"])
def test_a_slow_frame_gives_way_to_a_command_and_its_work_ends_with_its_view(slow):
    begun, stopped = threading.Event(), threading.Event()

    def endless(_):
        begun.set()
        try:
            eventually(checkpoint, 60)
        except Stopped:
            stopped.set()
            raise

    def newest_shot():
        acquirer.release()
        return eventually(lambda: (s := acquirer.newest(1)) and s.program is scan.program and s)

    with acquiring(driver := SelfTimedDriver()) as (acquirer, _):
        scan = Scan(driver, acquirer, Interlock(simulated=True, own_ceiling=None), 0)
        scan.change(SettingsChange(method="general", motion={"mode": "power", "ensemble": 4}))
        setattr(scan.view, slow, endless)
        assert scan.view.frame_unless(newest_shot(), begun.is_set) is None
        scan.change(SettingsChange(method="fourier"))
        assert stopped.wait(60)
        header, _ = scan.view.frame_unless(newest_shot(), lambda: False)
        assert (header.revision, header.maps.mode) == (2, "power")

"""What the live Verasonics driver takes from a script's workspace."""

import contextlib

import numpy as np
import pytest

import axicon
from axicon_station import Sweep
from axicon_station._drivers.bridge.messages import Hello
from axicon_station._drivers.bridge.verasonics import VerasonicsDriver
from tests.files import save_workspace
from tests.lab import free_port
from tests.verasonics_scripts import (
    UNKNOWN,
    add_up,
    duplex,
    loop,
    notes,
)


def connect(script):
    """Return the live driver, once it has been sent the script's workspace."""
    workspace = script.workspace()
    workspace["frameShape"] = np.array(workspace.pop("RcvData")[0].shape[:2])
    driver = VerasonicsDriver(port=free_port())
    with contextlib.closing(driver):
        hello = Hello(type="hello", name="Vantage", sweep=Sweep(voltage=1.6))
        driver._learn(hello, save_workspace(script.folder / "b.mat", workspace).read_bytes())
    return driver


def test_the_live_driver_takes_the_harmonic_and_the_note_on_a_trigger(script):
    pair = [(script.transmit(4, sign), {}) for sign in (1, -1)]
    for _ in range(3):
        script.event(triggerIn=0)
        add_up(script, *pair)
    driver = connect(script)
    assert driver.plan(driver.default_sweep).offsets == pytest.approx([0, 200e-6, 400e-6])
    assert (driver._needs, UNKNOWN in notes(driver)) == ((("harmonic", "filter"),), True)


def test_the_live_duty_cycle_counts_firings_that_have_no_record_of_their_own(script):
    script.event(script.transmit(0.5), script.record(), timeToNextAcq=100)
    loop(script, 99, lambda: script.event(1, script.record(mode=1), timeToNextAcq=100))
    driver = connect(script)
    with pytest.raises(axicon.InputError, match="100 µs apart, a duty cycle of 2 %"):
        driver.plan(driver.default_sweep)


def test_the_live_driver_asks_for_one_kind_of_record(script):
    duplex(script, sampleMode="BS100BW")
    with pytest.raises(axicon.InputError, match=r"doppler .* a receive buffer of its own\.$"):
        connect(script)

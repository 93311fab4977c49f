import contextlib
import threading
from types import SimpleNamespace

import numpy as np
import pytest

import axicon
from axicon_client._messages import SettingsChange
from axicon_station import Capabilities, Echoes, ScannerLostError, Sweep
from axicon_station._acquirer import Acquirer
from axicon_station._checks import checked_program
from axicon_station._interlock import Interlock
from axicon_station._recording.take import Take
from axicon_station._scan import Scan
from axicon_station._shot import Shot
from tests.drivers import FlakyDriver
from tests.lab import eventually


class EnsembleDriver(FlakyDriver):
    """It has no clock, its pulse is fixed, and its passes come much faster than they are fired."""

    capabilities = Capabilities(ensemble=(1, 4), voltage=(1, 50), pulse_interval=(1e-6, 1))
    default_sweep = Sweep(voltage=10, record_depth=7.7e-3, ensemble=4, pulse_interval=0.5)


@contextlib.contextmanager
def acquiring(driver):
    kept, stop = [], threading.Event()
    acquirer = Acquirer(driver, SimpleNamespace(keep=kept.append), lambda program: True)
    thread = threading.Thread(target=acquirer.run, args=(stop,))
    thread.start()
    try:
        yield acquirer, kept
    finally:
        stop.set()
        thread.join()


def test_every_frame_is_kept_while_the_image_is_stuck(tmp_path):
    with acquiring(driver := FlakyDriver(stopped=tmp_path / "stopped")) as (acquirer, kept):
        acquirer.load(driver.plan(driver.default_sweep))
        acquirer.release()
        eventually(lambda: len(kept) > 20, 20)
        assert acquirer.newest(20).number >= 20
    assert [shot.number for shot in kept] == list(range(1, len(kept) + 1))


def test_passes_that_arrive_together_do_not_overlap(tmp_path):
    with acquiring(driver := EnsembleDriver(stopped=tmp_path / "stopped")) as (acquirer, kept):
        acquirer.load(driver.plan(driver.default_sweep))
        acquirer.release()
        eventually(lambda: len(kept) > 2, 20)
    assert np.diff(np.concatenate([shot.times[0] for shot in kept])).min() == pytest.approx(0.5)


def test_a_clock_that_goes_back_ends_the_recording(tmp_path):
    program = (driver := FlakyDriver(stopped=tmp_path)).plan(driver.default_sweep)
    order = SimpleNamespace(n_frames=None, burst=False)
    take = Take(program, [SimpleNamespace(manifest=SimpleNamespace(order=order))])
    for number, time in enumerate((65.4, 65.5, 0.1)):
        echoes = Echoes(np.zeros(program.shape, np.int16), number, time=time)
        take.see(Shot.of(program, echoes, None), keep=True)
    assert take.tracks[0].n_kept == 2
    assert "clock went back" in take.ending.message


def test_the_round_trip_is_checked_though_the_pulse_is_fixed(tmp_path):
    driver = EnsembleDriver(stopped=tmp_path)
    with pytest.raises(axicon.InputError, match="shorter than the round trip"):
        checked_program(
            driver, driver.default_sweep.model_copy(update={"pulse_interval": 5e-6}), None
        )


def test_a_scanner_that_will_not_take_back_its_sequence_fires_nothing(tmp_path):
    def refuse(program):
        raise axicon.InputError("The upload failed half way.")

    with acquiring(driver := FlakyDriver(stopped=tmp_path / "stopped")) as (acquirer, kept):
        scan = Scan(driver, acquirer, Interlock(simulated=True, own_ceiling=None), 0)
        scan.change(SettingsChange())
        driver.load = refuse
        with pytest.raises(ScannerLostError, match="failed half way"):
            scan.change(SettingsChange(voltage=50))
        acquirer.release()
        assert acquirer.settled(20)
        assert (acquirer.firing, kept) == (False, [])

"""The fine clock, against one that moves in Windows' steps."""

import numpy as np
import pytest

from axicon._clock import InterpolatedClock
from axicon_station._drivers import clock as frame_clock

STEP = 1 / 64


class Machine:
    """Its fine clock has another origin, runs at `rate`, and does not count `standby`."""

    def __init__(self, rate=1.0):
        self.time, self.standby, self.rate = 1000.004, 0.0, rate
        self.clock = InterpolatedClock(self.coarse, self.fine, STEP)

    def coarse(self):
        return self.time // STEP * STEP

    def fine(self):
        return (self.time - self.standby) * self.rate - 77

    def sleep(self, seconds):
        self.time += seconds

    def read_every(self, interval, count):
        """Return the true time, the coarse clock's and the fine one's."""
        rows = []
        for _ in range(count):
            self.sleep(interval)
            rows.append((self.time, self.coarse(), self.clock()))
        return np.transpose(rows)


@pytest.mark.parametrize("rate", [1, 1 + 1e-4, 1 - 1e-4])
def test_intervals_are_true_and_the_origin_holds_while_the_clocks_drift(rate):
    machine = Machine(rate)
    machine.read_every(0.0013, 100)
    _, coarse, fine = machine.read_every(1 / 30, 60_000)
    assert np.abs(np.diff(coarse) - 1 / 30).max() > 13e-3
    assert np.abs(np.diff(fine) - 1 / 30).max() < 1e-3
    assert (fine >= coarse).all()
    assert (fine <= coarse + 2 * STEP + 1e-9).all()


@pytest.mark.parametrize("standby", [3600, -3600])
def test_it_follows_the_coarse_clock_through_standby_and_never_goes_back(standby):
    machine = Machine()
    before = machine.read_every(0.001, 100)[2]
    machine.sleep(max(standby, 0))
    machine.standby += standby
    true, _, after = machine.read_every(0.001, 100)
    assert (np.diff([*before, *after]) >= 0).all()
    np.testing.assert_allclose(after, true, atol=2 * STEP, rtol=0)


def test_a_fast_simulated_scan_loses_no_frame_to_the_clock_s_steps(monkeypatch):
    def numbers_read(choose):
        machine = Machine()
        machine.read_every(0.0001, 200)
        monkeypatch.setattr(frame_clock, "monotonic", choose(machine))
        monkeypatch.setattr(frame_clock, "time", machine)
        clock = frame_clock.FrameClock(1000)
        return [clock.wait()[0] for _ in range(200)]

    assert numbers_read(lambda machine: machine.clock) == list(range(200))
    assert numbers_read(lambda machine: machine.coarse) != list(range(200))

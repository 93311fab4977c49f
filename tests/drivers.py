"""A lab's own driver, which misbehaves on request."""

import time
from pathlib import Path

import numpy as np

import axicon
from axicon_station import Driver, Echoes, Sweep


class FlakyDriver(Driver):
    """Refuses two angles, fails at four, hangs at five, and writes to `stopped` when it stops."""

    n_samples = 200
    default_sweep = Sweep(1, 0.0)
    widest_sweep = Sweep(5, 0.5)

    def __init__(self, *, stopped, name="Flaky"):
        if not name:
            raise OSError("no such device")
        self.name, self._stopped, self._number = name, Path(stopped), 0

    def start(self, sweep):
        if sweep.n_angles == 2:
            raise axicon.InputError("Two angles overheat the probe.")
        probe = axicon.Probe.linear(16, pitch=0.3e-3, center_frequency=5e6)
        self._sweep = sweep
        return axicon.Setup(probe, axicon.plane_waves(probe, sweep.angles), sampling_frequency=20e6)

    def read(self):
        if self._sweep.n_angles == 4:
            raise OSError("the USB cable fell out")
        time.sleep(1000 if self._sweep.n_angles == 5 else 0.02)
        self._number += 1
        shape = (self._sweep.n_angles, 16, self.n_samples)
        samples = np.random.default_rng(self._number).standard_normal(shape)
        return Echoes(samples, self._number, time.monotonic())

    def stop(self):
        self._stopped.touch()

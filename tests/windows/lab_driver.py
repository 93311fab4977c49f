"""A lab's own driver, which gives its passes no time."""

import dataclasses
import time
from pathlib import Path

import numpy as np

import axicon
from axicon_station import Capabilities, Driver, Echoes, Sweep


class TimelessDriver(Driver):
    """Each pass's first sample says when it was read. A file `firing` exists while it is so."""

    name, simulated = "Timeless", True
    probe = axicon.Probe.linear(16, pitch=0.3e-3, center_frequency=5e6)
    capabilities = Capabilities(n_angles=(1, 1), angle_span=(0, 0))
    default_sweep = Sweep(n_angles=1, angle_span=0, record_depth=7.7e-3)

    def __init__(self, *, folder):
        self._folder, self._number, self._origin = Path(folder), 0, time.perf_counter()

    def plan(self, sweep):
        return dataclasses.replace(super().plan(sweep), dtype="float32")

    def load(self, program):
        self._shape = program.shape
        return program

    def start(self):
        (self._folder / "firing").touch()

    def read(self):
        time.sleep(0.023)
        self._number += 1
        samples = np.random.default_rng(self._number).standard_normal(self._shape, np.float32)
        samples.flat[0] = time.perf_counter() - self._origin
        return Echoes(samples, self._number)

    def stop(self):
        time.sleep(0.2)
        (self._folder / "firing").unlink(missing_ok=True)

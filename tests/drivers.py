"""A lab's own driver, which misbehaves on request."""

import time
from pathlib import Path

import numpy as np

import axicon
from axicon_station import Capabilities, Driver, Echoes, ScannerLostError, Sweep


class FlakyDriver(Driver):
    """Refuses two angles, fails at four and hangs at five. `stopped` exists while it is so."""

    probe = axicon.Probe.linear(16, pitch=0.3e-3, center_frequency=5e6)
    capabilities = Capabilities(n_angles=(1, 5), angle_span=(0, 0.5), voltage=(1, 50))
    default_sweep = Sweep(voltage=10, record_depth=7.7e-3)

    def __init__(self, *, stopped, name="Flaky", simulated=True):
        if not name:
            raise OSError("no such device")
        self.name, self.simulated, self._stopped, self._number = name, simulated, Path(stopped), 0

    def load(self, program):
        if program.sweep.n_angles == 2:
            raise axicon.InputError("Two angles overheat the probe.")
        if program.sweep.voltage == 13:
            raise ScannerLostError("It reset itself at 13 V.")
        self._program = program
        return program

    def start(self):
        self._stopped.unlink(missing_ok=True)

    def read(self):
        if self._program.sweep.n_angles == 4:
            raise OSError("the USB cable fell out")
        time.sleep(1000 if self._program.sweep.n_angles == 5 else 0.02)
        self._number += 1
        random = np.random.default_rng(self._number)
        return Echoes(random.integers(-99, 99, self._program.shape, np.int16), self._number)

    def stop(self):
        if not self._stopped.exists():
            self._stopped.write_text(repr(time.time()))


class DatedDriver(Driver):
    """Numbers each pass with the time at which it was taken, in ms, and delivers it late.

    The monotonic clock is the same in every process of a machine, so a test can date any frame.
    """

    name, simulated = "Dated", True
    probe = FlakyDriver.probe
    capabilities = Capabilities(
        n_angles=(1, 5), angle_span=(0, 0.5), ensemble=(1, 32), pulse_interval=(1e-4, 1e-3)
    )
    default_sweep = Sweep(record_depth=7.7e-3, pulse_interval=1e-4)

    def load(self, program):
        self._program = program
        return program

    def start(self):
        pass

    def read(self):
        taken = round(1000 * time.monotonic())
        time.sleep(0.06)
        random = np.random.default_rng(taken)
        return Echoes(random.integers(-99, 99, self._program.shape, np.int16), taken)

    def stop(self):
        pass

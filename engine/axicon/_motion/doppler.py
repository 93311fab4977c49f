"""Colour Doppler and power Doppler.

With R the autocorrelation at a lag of one interval T, and P the power,

    vz = −arg R / (Kz T),        variance = 2 (1 − |R| / P) / (Kz T)².

One phase gives one component, so this takes the motion to be along z.
"""

import numpy as np

from axicon._motion.autocorrelation import Autocorrelation, has_signal, wave_vector
from axicon._motion.clutter import Ensemble
from axicon._motion.lattice import Window
from axicon._motion.method import Fields, Task


class ColorDoppler:
    def __init__(self, task: Task) -> None:
        self._task, self._window = task, Window(task.lattice, task.window)

    def __call__(self, ensemble: Ensemble) -> Fields:
        task, window = self._task, self._window
        cells = Autocorrelation.of(ensemble, task.lattice, task.crew)
        power = window(cells.power[0])
        lagged = window(cells.lagged[:, 0])
        in_time, (kx, kz) = lagged[0], wave_vector(lagged, task.lattice)
        found = has_signal(power, in_time, ensemble, window, task.threshold) & (kz > 0)
        scale = 1 / np.where(found, kz * ensemble.cadence.interval, np.nan)
        return {
            "vz": -np.angle(in_time) * scale,
            "variance": 2 * np.maximum(1 - np.abs(in_time) / power, 0) * scale**2,
            "power": power,
            "radial_velocity": -np.angle(in_time) * scale * kz / np.hypot(kx, kz),
        }


class PowerDoppler:
    def __init__(self, task: Task) -> None:
        self._task, self._window = task, Window(task.lattice, task.window)

    def __call__(self, ensemble: Ensemble) -> Fields:
        power = Autocorrelation.of(ensemble, self._task.lattice, self._task.crew).power[0]
        return {"power": self._window(power)}

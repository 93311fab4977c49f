"""Colour Doppler and power Doppler.

With R the autocorrelation at a lag of one interval T, P the power, and K the echoes' wave vector,

    radial velocity = −arg R / (|K| T),     vz = −arg R / (Kz T),
    variance = 2 (1 − |R| / P) / (Kz T)².

One phase gives one component: the one along K, which is the pixel's own beam. vz is the speed that
would give that phase if all motion were along z.
"""

import numpy as np

from axicon._motion.autocorrelation import Autocorrelation, has_signal, wave_vector
from axicon._motion.clutter import Ensemble
from axicon._motion.method import Estimate, Task
from axicon._motion.walls import Walls
from axicon._motion.window import Window


class ColorDoppler:
    def __init__(self, task: Task) -> None:
        lattice = task.lattice
        self._task, self._window = task, Window(lattice, task.window)
        means = self._window, Window(lattice, task.window / 2)
        self._walls = Walls((lattice.z, lattice.x), lattice.spectrum, task.window, means)

    def __call__(self, ensemble: Ensemble) -> Estimate:
        task, window, interval = self._task, self._window, ensemble.cadence.interval
        cells = Autocorrelation.of(ensemble, task.lattice, task.crew)
        power = window(cells.power[0])
        lagged = window(cells.lagged[:, 0])
        in_time, (kx, kz) = lagged[0], wave_vector(lagged, task.lattice)
        found = has_signal(power, in_time, ensemble, window, task.threshold) & (kz > 0)
        phase, wavenumber = np.where(found, np.angle(in_time), np.nan), np.hypot(kx, kz)
        radial = -phase / (wavenumber * interval)
        radial = self._walls(radial[None], phase, power, cells.unsplit, ensemble)[0]
        found = np.isfinite(radial)
        spread = 2 * np.maximum(1 - np.abs(in_time) / power, 0) / (kz * interval) ** 2
        fields = {
            "vz": radial * wavenumber / kz,
            "variance": np.where(found, spread, np.nan),
            "power": power,
            "radial_velocity": radial,
        }
        return Estimate(fields, power, np.where(found, phase, np.nan), wavenumber)


class PowerDoppler:
    def __init__(self, task: Task) -> None:
        self._task, self._window = task, Window(task.lattice, task.window)

    def __call__(self, ensemble: Ensemble) -> Estimate:
        cells = Autocorrelation.of(ensemble, self._task.lattice, self._task.crew)
        return Estimate({"power": (power := self._window(cells.power[0]))}, power)

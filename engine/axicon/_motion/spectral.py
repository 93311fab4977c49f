"""Spectral Doppler: the mean of the periodograms of the points in a gate."""

import math

import numpy as np
import scipy.fft

from axicon._motion.autocorrelation import wave_vector
from axicon._motion.clutter import Ensemble
from axicon._motion.lattice import Line
from axicon._motion.method import Fields, Task
from axicon._motion.shapes import n_bins


class SpectralDoppler:
    def __init__(self, task: Task) -> None:
        gate, lattice = task.motion.gate, task.lattice
        assert gate is not None
        self._lattice, self._angle, self._n_bins = lattice, gate.angle, n_bins(task.motion)
        self._rows = _within(lattice.z, gate.z, gate.size)
        self._columns = _within(lattice.x, gate.x, gate.size)

    def __call__(self, ensemble: Ensemble) -> Fields:
        pairs = ensemble.pairs(np.ascontiguousarray(ensemble.signals[:, self._rows, self._columns]))
        earlier, later = (frames[:, :-1, :-1].astype(np.complex128) for frames in pairs)
        power = float(np.mean(np.abs(earlier) ** 2 + np.abs(later) ** 2)) / 2

        spectrum, first = np.zeros(self._n_bins), 0
        for run in ensemble.cadence.runs:
            count = len(run) - 1
            taper = np.hanning(count + 2)[1:-1, None, None]
            for frames in (earlier, later):
                bins = scipy.fft.fft(frames[first : first + count] * taper, self._n_bins, axis=0)
                spectrum += (np.abs(bins) ** 2).sum(axis=(1, 2))
            first += count
        spectrum *= power / (spectrum.sum() or 1)

        right, below, raised = pairs[1][:, :-1, 1:], pairs[1][:, 1:, :-1], pairs[0][:, 1:, :-1]
        lags = (earlier, later), (earlier, right), (earlier, below), (raised, later)
        lagged = np.array([np.vdot(*lag) for lag in lags])
        kx, kz = wave_vector(lagged, self._lattice)
        rate = np.angle(lagged[0]) / ensemble.cadence.interval if power else math.nan
        values = {
            "spectrum": scipy.fft.fftshift(spectrum),
            "mean_frequency": rate / (2 * math.pi),
            "gate_velocity": -rate / (kx * math.sin(self._angle) + kz * math.cos(self._angle)),
            "time_course": power,
        }
        return {name: np.asarray(value) for name, value in values.items()}


def _within(line: Line, center: float, size: float) -> slice:
    """Return the gate's points, at least one, and one more as the last one's neighbour."""
    count = max(round(size / line.step), 1)
    first = max(round((center - line.points[0]) / line.step - (count - 1) / 2), 0)
    return slice(first, first + count + 1)

"""Spectral Doppler: the mean of the periodograms of the points in a gate, and the flow there."""

import math
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from axicon._motion.autocorrelation import is_coherent, least_coherence, wave_vector
from axicon._motion.clutter import Ensemble
from axicon._motion.lattice import Line
from axicon._motion.method import Estimate, Task
from axicon._motion.shapes import n_bins
from axicon._motion.window import Window

SURROUNDINGS = 12
"""In wavelengths. A gate's flow is judged beside them."""

_OWN_TISSUE = 8  # In wavelengths. With no map, SVD learns what tissue is from within this.

# A vessel's sidelobes carry its Doppler shift into the tissue beside it, at up to this power.
_SIDELOBES = 0.03
_STEEP = math.radians(72)
_WRAPPED = 0.1  # The power at the spectrum's two ends, over that of its peak.


class SpectralDoppler:
    """Adds a gate's fields to the estimate of any Doppler mode."""

    def __init__(self, task: Task) -> None:
        gate, lattice = task.motion.gate, task.lattice
        assert gate is not None
        self._lattice, self._gate, self._n_bins = lattice, gate, n_bins(task.motion)
        self._rows, down = _within(lattice.z, gate.z, gate.size)
        self._columns, across = _within(lattice.x, gate.x, gate.size)
        self._gains = np.sqrt(np.outer(down, across) / (down.mean() * across.mean()))
        self._window = Window(lattice, max(gate.size, 2 * task.setup.wavelength))
        self._n_speckles = Window(lattice, gate.size / 1.5).n_speckles
        self._points = [at + gate.size / 3 * np.arange(-1, 2) for at in (gate.x, gate.z)]
        side = gate.size + 2 * _OWN_TISSUE * task.setup.wavelength
        self.tissue = _within(lattice.z, gate.z, side)[0], _within(lattice.x, gate.x, side)[0]
        reach = gate.size / 2 + SURROUNDINGS * task.setup.wavelength
        self._around = np.outer(
            *(
                np.abs(line.nodes - at) < reach + line.step * line.cell
                for line, at in ((lattice.z, gate.z), (lattice.x, gate.x))
            )
        )

    def __call__(self, ensemble: Ensemble, estimate: Estimate | None) -> Estimate:
        pairs = ensemble.pairs(np.ascontiguousarray(ensemble.signals[:, self._rows, self._columns]))
        earlier, later = (frames[:, :-1, :-1] * self._gains for frames in pairs)
        power = float(np.mean(np.abs(earlier) ** 2 + np.abs(later) ** 2)) / 2
        spectrum = self._spectrum(ensemble, earlier, later)
        spectrum *= power / (spectrum.sum() or 1)

        beside = pairs[1][:, :-1, 1:], pairs[1][:, 1:, :-1], pairs[0][:, 1:, :-1]
        right, below, raised = (frames * self._gains for frames in beside)
        lags = (earlier, later), (earlier, right), (earlier, below), (raised, later)
        lagged = np.array([np.vdot(*lag) for lag in lags]) / earlier.size
        kx, kz = map(float, wave_vector(lagged, self._lattice))
        estimate = estimate or self._surroundings(ensemble)
        flows = self._has_flow(ensemble, estimate, power, lagged[0])
        rate = np.angle(lagged[0]) / ensemble.cadence.interval if flows else math.nan

        along = math.sin(self._gate.angle), math.cos(self._gate.angle)
        if "vx" in estimate.fields:
            vector = [self._in_gate(estimate.fields[name]) for name in ("vx", "vz")]
            speed = np.dot(vector, along)
        else:
            speed = -rate / np.dot((kx, kz), along)
            angle = math.acos(min(abs(np.dot((kx, kz), along)) / math.hypot(kx, kz), 1))
            if flows and angle > _STEEP:
                estimate.warnings.append(_steep(angle))
        if flows and _wraps(spectrum):
            estimate.warnings.append(
                "Wrapped spectrum: the gate's spectrum reaches the Nyquist limit, so its fastest "
                "part shows on the wrong side, and no peak speed can be read from it. Raise the "
                "frame rate, or compound fewer waves."
            )
        if flows and estimate.wavenumber is None:
            estimate.wavenumber = np.full_like(estimate.power, math.hypot(kx, kz))
        values = {
            "spectrum": scipy.fft.fftshift(spectrum),
            "mean_frequency": rate / (2 * math.pi),
            "gate_velocity": speed,
            "time_course": power,
        }
        estimate.fields |= {name: np.asarray(value) for name, value in values.items()}
        return estimate

    def _spectrum(self, ensemble: Ensemble, *sides: NDArray[Any]) -> NDArray[np.float64]:
        spectrum, first = np.zeros(self._n_bins), 0
        for run in ensemble.cadence.runs:
            count = len(run) - 1
            taper = np.hanning(count + 2)[1:-1, None, None]
            for frames in sides:
                bins = scipy.fft.fft(frames[first : first + count] * taper, self._n_bins, axis=0)
                spectrum += (np.abs(bins) ** 2).sum(axis=(1, 2))
            first += count
        return spectrum

    def _surroundings(self, ensemble: Ensemble) -> Estimate:
        """Return the power about the gate, for a mode that maps nothing."""
        power = (np.abs(ensemble.earlier(ensemble.signals)[:, :-1]) ** 2).mean(axis=0)
        return Estimate({}, self._window(power))

    def _has_flow(
        self, ensemble: Ensemble, estimate: Estimate, power: float, in_time: complex
    ) -> bool:
        """A gate has a speed where a map has one. With no such map, the same tests apply."""
        if estimate.phase is not None:
            return math.isfinite(self._in_gate(estimate.phase))
        least = least_coherence(ensemble, self._n_speckles)
        coherent = is_coherent(np.array(power), np.array(in_time), ensemble.noise[0], least)
        level = self._in_gate(estimate.power) / estimate.power[self._around].max()
        strong = ensemble.matrix is None or level > _SIDELOBES
        return bool(coherent and strong and power > ensemble.rounding)

    def _in_gate(self, values: NDArray[Any]) -> float:
        """Return a map's mean over the gate, or NaN if most of the gate has none."""
        inside = self._lattice.resample(values, *self._points)
        return float(np.nanmean(inside)) if np.isfinite(inside).mean() > 0.5 else math.nan


def _wraps(spectrum: NDArray[np.float64]) -> bool:
    """Say whether a spectrum, in the FFT's order, stands above its floor at the Nyquist limit."""
    middle, floor = spectrum.size // 2, np.quantile(spectrum, 0.15)
    ends = spectrum[middle - 2 : middle + 3].mean()
    return bool(ends > 4 * floor and ends - floor > _WRAPPED * spectrum.max())


def _steep(angle: float) -> str:
    return (
        f"Steep gate angle: the flow is {math.degrees(angle):.0f}° from the beam, so each degree "
        f"of error in the gate's angle changes its speed by {math.radians(math.tan(angle)):.0%}. "
        'Use the mode "vector", or tilt the probe or the wave.'
    )


def _within(line: Line, center: float, size: float) -> tuple[slice, NDArray[np.float64]]:
    """Return the gate's points with one more as the last one's neighbour, and the share of each.

    A point at the edge counts in part, so that the gate is where it was put.
    """
    points, half = line.points[:-1], max(size, line.step) / 2
    center = min(max(center, points[0]), points[-1])
    shares = ((half - np.abs(points - center)) / line.step + 0.5).clip(0, 1)
    first, last = np.flatnonzero(shares)[[0, -1]]
    return slice(first, last + 2), shares[first : last + 1]

"""Delay-and-sum, the baseline.

With s the band-limited analytic signal of each channel, W the receive window and r the distance
from an element to (x, z),

    I(x, z) = Σ_waves M Σ_elements W s(t + r / c),

where t is the time at which the wave's front arrives, and M is its mask. Focused beams are scanned
the conventional way: each gives one line, and M blends it linearly into its neighbours.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._methods.problem import Problem, Worker
from axicon._methods.scan_lines import ScanLines
from axicon._methods.summation import Arrivals, Summation
from axicon._methods.waves import Front

_CACHED_PIXELS = 8_000_000


class DelayAndSum:
    """A worker with no buffers of its own, so that every thread can use the same one."""

    def __init__(self, problem: Problem, *, n_workers: int) -> None:
        window = problem.time_window(problem.aperture.half_angle)
        self._problem, self._summation = problem, Summation(problem, window, n_workers=n_workers)
        self._arrivals: dict[int, Arrivals] = {}
        self._lines = ScanLines(problem)

    def run(self, echoes: NDArray[Any], waves: Sequence[int], image: NDArray[np.complex64]) -> None:
        """Write the sum over `waves`."""
        image.fill(0)
        for index in waves:
            wave = self._problem.waves[index]
            ((transmit, factor),) = wave.mix
            spectra = self._summation.spectra(echoes[transmit])
            spectra *= factor * self._problem.decoder(wave, self._summation.frequencies)
            self._summation.add(spectra, self._arrivals.get(index) or self._arrive(index), image)

    def _arrive(self, index: int) -> Arrivals:
        problem, wave = self._problem, self._problem.waves[index]
        assert isinstance(wave, Front)
        path = problem.path(wave, *problem.grid._points)
        mask = self._lines.mask(index) if index in self._lines else None
        arrivals = Arrivals.of(
            wave.origin_time + path / problem.setup.sound_speed,
            problem.illumination(wave) if mask is None else mask,
        )
        if arrivals.times.size * len(problem.waves) < _CACHED_PIXELS:
            self._arrivals[index] = arrivals
        return arrivals


def delay_and_sum_workers(problem: Problem, count: int) -> list[Worker]:
    """Return `count` workers."""
    return [DelayAndSum(problem, n_workers=count)] * count

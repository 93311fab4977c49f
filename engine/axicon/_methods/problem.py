"""What every method is given, and what it gives back."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import MIN_SAMPLES, Setup
from axicon._image import Grid
from axicon._methods.aperture import Aperture
from axicon._methods.band import Band
from axicon._methods.plane_wave import PlaneWave


@dataclass(frozen=True)
class TimeWindow:
    """The grid asks for samples `low` to `high`, and the record holds `first` to `stop` of them."""

    low: int
    high: int
    first: int
    stop: int

    @property
    def period(self) -> int:
        """The shortest FFT whose copies of the record miss every time that the grid asks for."""
        return max(self.high - self.first, self.stop - self.low, self.stop - self.first)


@dataclass(frozen=True)
class Problem:
    """A checked request: these echoes, onto this grid."""

    setup: Setup
    waves: tuple[PlaneWave, ...]
    n_samples: int
    grid: Grid
    band: Band
    aperture: Aperture

    def time_window(self, half_angle: float) -> TimeWindow:
        """Return the part of the record that reaches the grid within `half_angle`."""
        setup, grid = self.setup, self.grid
        edge = setup.probe.positions[-1, 0]
        x = np.linspace(grid.x[0], grid.x[-1], 257)
        top, bottom = grid.z[0], grid.z[-1]
        nearest = np.hypot(np.maximum(np.abs(x) - edge, 0), top)
        farthest = np.minimum(np.hypot(np.abs(x) + edge, bottom), bottom / math.cos(half_angle))
        earliest, latest = math.inf, -math.inf
        for wave in self.waves:
            start = wave.origin_time - setup.start_time + x * wave.sine / setup.sound_speed
            earliest = min(
                earliest, (start + (top * wave.cosine + nearest) / setup.sound_speed).min()
            )
            latest = max(
                latest, (start + (bottom * wave.cosine + farthest) / setup.sound_speed).max()
            )
        low = math.floor((earliest - self.band.ring_time) * setup.sampling_frequency)
        high = math.ceil((latest + self.band.ring_time) * setup.sampling_frequency)
        first = min(max(low, 0), self.n_samples - MIN_SAMPLES)
        stop = max(min(high, self.n_samples), first + MIN_SAMPLES)
        return TimeWindow(low, high, first, stop)


class NonFiniteEchoesError(Exception):
    """A worker met a NaN or an infinity. Its caller knows the frame, and says where."""


class Worker(Protocol):
    """One thread's buffers and FFT plans."""

    def run(self, echoes: NDArray[Any], transmits: range, image: NDArray[np.complex64]) -> None:
        """Overwrite `image` (z, x) with the sum over `transmits`.

        `echoes` is one frame, (transmit, element, sample): C-ordered, read-only, and int16,
        float32 or complex64.
        """

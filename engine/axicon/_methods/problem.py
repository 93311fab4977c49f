"""What every method is given, and what it gives back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import MIN_SAMPLES, Setup
from axicon._arrays import Floats
from axicon._image import Grid
from axicon._methods.aperture import Aperture
from axicon._methods.band import Band
from axicon._methods.waves import ArrayBeam, Front, Wave
from axicon._processing import Processing
from axicon._stopping import checkpoint

# The sine of the steepest angle whose slow descent an array beam is given the time for.
_SLOWEST = math.sin(math.radians(55))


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
    """A checked request: these echoes, onto this grid. `options` have their defaults."""

    setup: Setup
    waves: tuple[Wave, ...]
    n_samples: int
    grid: Grid
    band: Band
    aperture: Aperture
    options: Processing

    @property
    def mask(self) -> bool:
        return bool(self.options.mask)

    def illumination(self, wave: Wave) -> Floats:
        """Return a wave's mask on the grid."""
        checkpoint()
        if not self.mask:
            return np.ones(self.grid.shape)
        return wave.illumination(*self.grid._points, self.setup.wavelength)

    def decoder(self, wave: Wave, frequencies: Floats) -> NDArray[np.complex128]:
        """Return the filter that turns a wave's code back into the plain pulse.

        It is the matched filter over the power of all codes that the wave is fired with. That is
        flat for a Golay pair. For a chirp it takes out the ripple, and with it the range sidelobes.
        """
        if wave.code is None:
            return np.ones(frequencies.size, np.complex128)
        codes = {other.code for other in self.waves if other.code and other.edges == wave.edges}
        middle = self.setup.probe.center_frequency * np.linspace(0.75, 1.25, 257)
        power, usual = (
            np.mean([np.abs(code.spectrum(where)) ** 2 for code in codes], axis=0)
            for where in (frequencies, middle)
        )
        return np.asarray(
            wave.code.spectrum(frequencies).conj() / np.maximum(power, usual.mean() / 2)
        )

    def time_window(
        self, half_angle: float, *, any_field: bool = False, rows: slice = slice(None)
    ) -> TimeWindow:
        """Return the part of the record that reaches these rows of the grid within `half_angle`."""
        setup, grid, depths = self.setup, self.grid, self.grid.z[rows]
        # On a flat array, every time rises with depth.
        flat, count = setup.probe.radius is None, 257 if grid.y is None else 17
        x = np.linspace(grid.x[0], grid.x[-1], count)
        y = np.zeros(1) if grid.y is None else np.linspace(grid.y[0], grid.y[-1], count)[:, None]
        z = np.linspace(depths[0], depths[-1], 2 if flat else 65)[:, None, None]
        edge, side, back = setup.probe.positions[-1]
        beside = np.hypot(np.maximum(np.abs(x) - edge, 0), np.maximum(np.abs(y) - side, 0))
        nearest = np.hypot(beside, np.maximum(z, 0))
        farthest = np.hypot(np.hypot(np.abs(x) + edge, np.abs(y) + side), np.maximum(z - back, -z))
        heard = np.minimum(farthest, z / math.cos(half_angle)) if flat else farthest
        earliest, latest = math.inf, -math.inf
        for wave in self.waves:
            if any_field:
                delays = setup.transmits[wave.mix[0][0]].delays
                times, paths = (min(delays.min(), 0), max(delays.max(), 0)), (nearest, farthest)
            elif isinstance(wave, ArrayBeam):
                lateral = math.hypot(wave.wavenumber, wave.wavenumber_y)
                slowest = min(lateral * setup.wavelength / (1.4 * math.pi), _SLOWEST)
                times, paths = (wave.origin_time,) * 2, (z, z / math.sqrt(1 - slowest**2))
            else:
                assert isinstance(wave, Front)
                times, paths = (wave.origin_time,) * 2, (self.path(wave, x, y, z),) * 2
            earliest = min(earliest, times[0] + (paths[0] + nearest).min() / setup.sound_speed)
            latest = max(latest, times[1] + (paths[1] + heard).max() / setup.sound_speed)
        margin = self.band.ring_time + max(w.code.duration if w.code else 0 for w in self.waves)
        low = math.floor((earliest - margin - setup.start_time) * setup.sampling_frequency)
        high = math.ceil((latest + margin - setup.start_time) * setup.sampling_frequency)
        first = min(max(low, 0), self.n_samples - MIN_SAMPLES)
        stop = max(min(high, self.n_samples), first + MIN_SAMPLES)
        return TimeWindow(low, high, first, stop)

    def path(self, wave: Front, x: Floats, y: Floats, z: Floats) -> Floats:
        """Return how far a wave has travelled when it reaches these points."""
        checkpoint()
        if self.options.geometry == "receive_only":
            return 0 * z
        separation = self.options.separation
        return wave.path(x, y, z if separation is None else separation - z)


class NonFiniteEchoesError(Exception):
    """A worker met a NaN or an infinity. Its caller knows the frame, and says where."""


class Worker(Protocol):
    """One thread's buffers and FFT plans."""

    def run(self, echoes: NDArray[Any], waves: Sequence[int], image: NDArray[np.complex64]) -> None:
        """Overwrite `image` (z, x) with the sum over these of the problem's waves.

        `echoes` is one frame, (transmit, element, sample): C-ordered, read-only, and int16,
        float32 or complex64.
        """

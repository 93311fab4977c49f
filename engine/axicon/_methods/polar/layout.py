"""The sizes and periods of the polar method's transforms."""

import math
from dataclasses import dataclass, replace

import numpy as np

from axicon._arrays import Floats
from axicon._methods.aperture import Aperture
from axicon._methods.fft import fast_size
from axicon._methods.fourier.layout import Axis
from axicon._methods.problem import Problem, TimeWindow
from axicon._methods.simd.jit import LANES
from axicon._methods.simd.lane_fft import lane_fft_size
from axicon._methods.simd.lanes import SLOT
from axicon._methods.taper import GRAZING
from axicon._methods.waves import DivergingWave

REACH = 0.31
"""The most cycles in a cell of the polar image. Four taps then err by -52 dB at worst."""

_ARRAY_KERNEL = (4, 0.26)
_TIME_OVERSAMPLING = 1.5
_LARGEST_FILTER = 12e6  # Coefficients. Past that, delay-and-sum is as quick.


@dataclass(frozen=True)
class PolarLayout:
    """How one problem is sampled.

    Attributes
    ----------
    period
        Of the image in θ, in radians. Orders are 2π / `period` apart.
    n_orders
        Those from 0 up. As many lie below.
    miss
        The farthest that an echo's ray passes from a source, in m. No order exceeds k times that.
    radii
        The polar image's rows, in m.
    carrier
        The radial wavenumber that the polar image is mixed down by.
    n_delays, n_angles
        The sizes of the FFTs over k and over m.
    """

    waves: tuple[DivergingWave, ...]
    aperture: Aperture
    half_angle: float
    window: TimeWindow
    n_time: int
    array: Axis
    period: float
    n_orders: int
    miss: float
    radii: Floats
    carrier: float
    n_delays: int
    delay_step: float
    n_angles: int

    @classmethod
    def of(cls, problem: Problem) -> "PolarLayout":
        setup, grid, band, probe = problem.setup, problem.grid, problem.band, problem.setup.probe
        waves = tuple(wave for wave in problem.waves if isinstance(wave, DivergingWave))
        aperture = problem.aperture.softened()
        half_angle = min(aperture.half_angle, GRAZING[1])
        window = problem.time_window(half_angle)
        low, high = (2 * math.pi * edge / setup.sound_speed for edge in (band.low, band.high))
        x, z = np.transpose([wave.source for wave in waves])
        ends = probe.positions[[0, -1], 0]

        array = Axis.around(
            np.arange(probe.n_elements, dtype=np.float64) * probe.pitch, probe.pitch, LANES
        )
        padded = SLOT * math.ceil(array.count / SLOT)
        widest = float(
            np.arctan2(np.abs(x[:, None] - grid.x[[0, -1]]), grid.z[0] - z[:, None]).max()
        )
        if problem.mask:
            lit = max(abs(edge.angle) for wave in waves for edge in wave.edges)
            widest = min(widest, lit + 0.6 * math.sqrt(setup.wavelength / -z.max()))
        if probe.radius:
            miss = probe.radius * math.sin(half_angle)
            # No pixel may hear a copy of the array, within its cone or the blur of the cone's edge.
            blur = 4 * setup.wavelength / (aperture.taper * probe.radius)
            period = probe.facing[-1] + min(widest, math.pi / 2) + half_angle + min(blur, 0.5)
            size = lane_fft_size(max(period * probe.radius / probe.pitch, padded))
            array, period = replace(array, size=size), size * probe.pitch / probe.radius
            highest = high * miss
        else:
            angles = np.linspace(-half_angle, half_angle, 65)[:, None, None]
            miss = np.abs((ends[:, None] - x) * np.cos(angles) + z * np.sin(angles)).max()
            period = half_angle + max(half_angle, widest + min(half_angle, 0.5)) + 0.1
            period = max(period, 2 * widest + 0.1)
            array = array.oversampled(_ARRAY_KERNEL, lambda size: lane_fft_size(max(size, padded)))
            highest = high * miss + 4 / aperture.taper
        n_orders = LANES * math.ceil(highest * period / (2 * math.pi * LANES))

        nearest = np.hypot(x - np.clip(x, grid.x[0], grid.x[-1]), grid.z[0] - z).min()
        farthest = np.hypot(np.abs(x[:, None] - grid.x[[0, -1]]), grid.z[-1] - z[:, None]).max()
        nearest = max(nearest, probe.radius or 0)
        last = setup.start_time + window.stop / setup.sampling_frequency + band.ring_time
        since = last - min(wave.origin_time for wave in waves)
        behind = probe.radius or np.hypot(ends[:, None] - x, z).max()
        farthest = max(min(farthest, (setup.sound_speed * since + behind) / 2), nearest)
        step = 4 * math.pi * REACH / (2 * high - 1.8 * low)
        radii = nearest + step * np.arange(-1.5, (farthest - nearest) / step + 3)

        # No radius lies past the record's end, so the times beyond that need no room.
        spread = (miss / setup.sound_speed + 2 * band.ring_time) * setup.sampling_frequency
        if probe.radius and len(waves) == 1 and not waves[0].code:
            window = replace(window, high=min(window.high, window.stop + math.ceil(spread)))
        n_time = lane_fft_size(window.period, cost_per_point=60)
        n_bins = LANES * math.ceil(band.bins(setup, n_time)[0].size / LANES)
        n_delays = lane_fft_size(_TIME_OVERSAMPLING * n_bins)
        return cls(
            *(waves, aperture, half_angle, window, n_time, array, period, n_orders, float(miss)),
            *(radii, high + 0.9 * low, n_delays),
            setup.sound_speed * n_time / setup.sampling_frequency / n_delays,
            fast_size(n_orders / REACH),
        )

    @property
    def orders(self) -> Floats:
        return np.arange(self.n_orders, dtype=np.float64) * (2 * math.pi / self.period)

    @property
    def pivot(self) -> float:
        """The radius whose filter is applied ahead, so that the taps make only the difference."""
        return max(float(np.median(self.radii)), 1.25 * self.miss)

    @property
    def is_worthwhile(self) -> bool:
        """Whether the filter is short. It is not for a source far behind a wide receive cone."""
        spread = self.miss**2 / 2 * np.abs(1 / self.radii - 1 / self.pivot)
        return bool(self.n_orders * (6 + spread / self.delay_step / 2).sum() < _LARGEST_FILTER)

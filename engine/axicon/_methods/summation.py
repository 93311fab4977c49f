"""Adding up channels at each pixel's time of flight."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from axicon._arrays import Complex, Floats, Real
from axicon._memory import require_memory
from axicon._methods.channels import band_of, means_of
from axicon._methods.problem import Problem, TimeWindow
from axicon._methods.simd.jit import kernel
from axicon._stopping import checkpoint

# Linear interpolation of the envelope at this many samples per 1 / bandwidth errs by -50 dB.
_OVERSAMPLING = 6
_STEPS = 2048
# Nothing can interrupt a kernel, so one call adds this many terms at most: a tenth of a second's.
_TERMS_AT_ONCE = 20_000_000


class Arrivals(NamedTuple):
    """When a wave reaches the pixels that it lights, in s, and their gains.

    Each row of `spans` is (first column, stop column, where that column lies in the other two).
    """

    spans: NDArray[np.int64]
    times: Floats
    gains: Real

    @classmethod
    def of(cls, times: Floats, gains: Floats) -> Self:
        """Keep the part of maps between each row's first and last gain that is not zero."""
        checkpoint()
        times = np.broadcast_to(times, gains.shape).reshape(-1, gains.shape[-1])
        gains = gains.reshape(times.shape)
        lit, columns = gains != 0, np.arange(gains.shape[1])
        first = lit.argmax(axis=1)
        stop = np.where(lit.any(axis=1), columns.size - lit[:, ::-1].argmax(axis=1), first)
        kept = (columns >= first[:, None]) & (columns < stop[:, None])
        spans = np.stack([first, stop, np.cumsum(stop - first) - (stop - first)], axis=1)
        return cls(spans, times[kept], gains[kept].astype(np.float32))


class Summation:
    """Filters and sums channels. It has no buffers, so every thread can use the same one."""

    def __init__(self, problem: Problem, window: TimeWindow, *, n_workers: int) -> None:
        setup, band = problem.setup, problem.band
        self._problem, self._window = problem, window
        self._n_time = scipy.fft.next_fast_len(max(window.high - window.low, window.period))
        require_memory(
            (40 * _OVERSAMPLING * self._n_time * setup.probe.n_elements) * n_workers
            + 60 * math.prod(problem.grid.shape) * n_workers,
            f"Reconstructing onto {problem.grid}",
            "Use a smaller grid.",
        )
        self._bins, self.frequencies = band.bins(setup, self._n_time)
        frequencies = self.frequencies
        self._n_fine = scipy.fft.next_fast_len(_OVERSAMPLING * self._bins.size)
        self._rate = setup.sampling_frequency * self._n_fine / self._n_time
        self._start = setup.start_time + window.low / setup.sampling_frequency

        middle = self._bins.size // 2
        self._fine_bins = np.arange(self._bins.size) - middle
        mixed = setup.demodulation_frequency or 0.0
        lag = (window.first - window.low) / setup.sampling_frequency
        turns = mixed * self._start - (frequencies - mixed) * lag
        analytic = (2 if setup.demodulation_frequency is None else 1) / self._n_time
        droop = np.sinc(self._fine_bins / self._n_fine) ** 2
        self._filter = np.asarray(
            analytic * band.gain(frequencies) / droop * np.exp(2j * np.pi * turns), np.complex64
        )

        carrier = 2j * np.pi * frequencies[middle] / self._rate
        self._carrier = np.exp(carrier * np.arange(self._n_fine)).astype(np.complex64)
        fraction = (np.arange(_STEPS) + 0.5) / _STEPS
        distance = np.stack([fraction, fraction - 1], axis=1)
        self._taps = ((1 - np.abs(distance)) * np.exp(carrier * distance)).astype(np.complex64)
        angles = np.arcsin(fraction * math.sin(problem.aperture.half_angle))
        self._apodization = problem.aperture.gain(angles).astype(np.float32)

    def spectra(self, channels: NDArray[Any]) -> Complex:
        """Return the band (element, frequency) of one transmit's channels."""
        checkpoint()
        spectra = band_of(channels, means_of(channels), self._window, self._n_time, self._bins)
        return np.asarray(spectra * self._filter)

    def add(self, spectra: NDArray[Any], arrivals: Arrivals, image: Complex) -> None:
        """Add to `image` the channels that have these `spectra`, as echoes of a wave."""
        setup, grid = self._problem.setup, self._problem.grid
        fine = np.zeros((len(spectra), self._n_fine), np.complex64)
        fine[:, self._fine_bins] = spectra
        signals = scipy.fft.ifft(fine, norm="forward", overwrite_x=True)
        signals *= self._carrier
        scale = self._rate / setup.sound_speed
        active = np.flatnonzero(setup.probe.active)
        _, y, z = (
            np.broadcast_to(scale * axis, grid.shape)[..., 0].flatten() for axis in grid._points
        )
        sent, pixels = (arrivals.times - self._start) * self._rate, image.reshape(-1, grid.x.size)
        n_rows = max(_TERMS_AT_ONCE // (active.size * grid.x.size), 1)
        for first in range(0, z.size, n_rows):
            checkpoint()
            rows = slice(first, first + n_rows)
            _accumulate(
                signals,
                (active, scale * setup.probe.positions, setup.probe.facing),
                (scale * grid.x, y[rows], z[rows]),
                (arrivals.spans[rows], sent, arrivals.gains),
                (self._problem.aperture.half_angle, self._apodization),
                self._taps,
                pixels[rows],
            )


@kernel
def _accumulate(
    signals: Complex,
    elements: tuple[NDArray[np.intp], Floats, Floats],
    grid: tuple[Floats, Floats, Floats],
    arrivals: tuple[NDArray[np.int64], Floats, Real],
    receive: tuple[float, Real],
    taps: Complex,
    image: Complex,
) -> None:
    """Add one wave to `image`, whose rows each have a y and a z. All is counted in samples."""
    (x, y, z), (spans, sent, lit), (half_angle, apodization) = grid, arrivals, receive
    steps_per_sine, last = _STEPS / math.sin(half_angle), (signals.shape[1] - 1) * _STEPS - 1
    times, angles = np.empty(x.size, np.int64), np.empty(x.size, np.int64)
    per_step = (x.size - 1) / (x[-1] - x[0]) if x.size > 1 else 0.0
    for element in elements[0]:
        signal, place, facing = signals[element], elements[1][element, 0], elements[2][element]
        sine, cosine, least = math.sin(facing), math.cos(facing), math.cos(half_angle)
        left = math.tan(max(facing - half_angle, -1.5707))
        right = math.tan(min(facing + half_angle, 1.5707))
        for row in range(z.size):
            depth, first, stop = z[row] - elements[1][element, 2], spans[row, 0], spans[row, 1]
            side = (y[row] - elements[1][element, 1]) ** 2
            if first == stop or (sine == 0 and side * least**2 > depth**2 * (1 - least**2)):
                continue
            if left > -1000:
                first = max(first, int((place + depth * left - x[0]) * per_step))
            if right < 1000:
                stop = max(min(stop, int((place + depth * right - x[0]) * per_step) + 2), 0)
            lateral, pixels = x[first:stop], image[row, first:stop]
            start = spans[row, 2] + first - spans[row, 0]
            arrived, gains = sent[start:], lit[start:]
            for column in range(lateral.size):
                offset = lateral[column] - place
                distance = math.sqrt(offset * offset + side + depth * depth) + 1e-9
                times[column] = min(max(int((arrived[column] + distance) * _STEPS), 0), last)
                aside = math.sqrt((offset * cosine - depth * sine) ** 2 + side) / distance
                heard = offset * sine + depth * cosine >= least * distance - 1e-6
                angles[column] = min(int(aside * steps_per_sine), _STEPS - 1) if heard else -1
            for column in range(lateral.size):
                if angles[column] < 0:
                    continue
                at = np.uintp(times[column])
                sample, step = at // np.uintp(_STEPS), at % np.uintp(_STEPS)
                value = (
                    signal[sample] * taps[step, 0] + signal[sample + np.uintp(1)] * taps[step, 1]
                )
                gain = apodization[np.uintp(angles[column])] * gains[column]
                pixels[column] += np.complex64(complex(gain * value.real, gain * value.imag))

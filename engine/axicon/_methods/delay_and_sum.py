"""Delay-and-sum, the baseline.

With s the band-limited analytic signal of each channel, W the receive window and r the distance
from an element to (x, z),

    I(x, z) = Σ_transmits Σ_elements W s(t₀ + (x sin θ + z cos θ + r) / c),

where t₀ is the time at which the plane wave crosses the origin.
"""

import math
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from axicon._memory import require_memory
from axicon._methods.problem import NonFiniteEchoesError, Problem, Worker
from axicon._methods.simd.jit import kernel

Floats = NDArray[np.float64]

# Linear interpolation of the envelope at this many samples per 1 / bandwidth errs by -50 dB.
_OVERSAMPLING = 6
_STEPS = 2048


class DelayAndSum:
    """A worker with no buffers of its own, so that every thread can use the same one."""

    def __init__(self, problem: Problem, *, n_workers: int) -> None:
        setup, band = problem.setup, problem.band
        self._problem = problem
        self._window = window = problem.time_window(problem.aperture.half_angle)
        self._n_time = scipy.fft.next_fast_len(max(window.high - window.low, window.period))
        require_memory(
            40 * _OVERSAMPLING * self._n_time * setup.probe.n_elements * n_workers,
            f"Reconstructing onto {problem.grid}",
            "Use a smaller grid.",
        )
        self._bins, frequencies = band.bins(setup, self._n_time)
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

    def run(self, echoes: NDArray[Any], transmits: range, image: NDArray[np.complex64]) -> None:
        """Write the sum over `transmits`."""
        setup, grid = self._problem.setup, self._problem.grid
        scale = self._rate / setup.sound_speed
        image.fill(0)
        for transmit in transmits:
            wave = self._problem.waves[transmit]
            _accumulate(
                self._analytic(echoes[transmit]),
                (scale * setup.probe.positions[:, 0], scale * grid.x, scale * grid.z),
                ((wave.origin_time - self._start) * self._rate, wave.sine, wave.cosine),
                (self._problem.aperture.half_angle, self._apodization),
                self._taps,
                image,
            )

    def _analytic(self, channels: NDArray[Any]) -> NDArray[np.complex64]:
        """Return the band's analytic signal, finely sampled from `_start` on."""
        if not np.isfinite(channels).all():
            raise NonFiniteEchoesError
        used = channels[:, self._window.first : self._window.stop]
        if channels.dtype.kind != "c":
            used = used - channels.mean(axis=1, keepdims=True, dtype=np.float32)
        fine = np.zeros((len(channels), self._n_fine), np.complex64)
        spectrum = scipy.fft.fft(used, self._n_time)
        fine[:, self._fine_bins] = spectrum[:, self._bins % self._n_time] * self._filter
        analytic: NDArray[np.complex64] = scipy.fft.ifft(fine, norm="forward", overwrite_x=True)
        analytic *= self._carrier
        return analytic


def delay_and_sum_workers(problem: Problem, count: int) -> list[Worker]:
    """Return `count` workers."""
    return [DelayAndSum(problem, n_workers=count)] * count


@kernel
def _accumulate(
    signals: NDArray[np.complex64],
    positions: tuple[Floats, Floats, Floats],
    wave: tuple[float, float, float],
    receive: tuple[float, NDArray[np.float32]],
    taps: NDArray[np.complex64],
    image: NDArray[np.complex64],
) -> None:
    """Add one transmit to `image`. Distances and times are both counted in samples."""
    (elements, x, z), (origin, sine, cosine), (half_angle, apodization) = positions, wave, receive
    steps_per_sine, last = _STEPS / math.sin(half_angle), (signals.shape[1] - 1) * _STEPS - 1
    times, angles = np.empty(x.size, np.int64), np.empty(x.size, np.int64)
    for element in range(elements.size):
        signal = signals[element]
        for row in range(z.size):
            reach = z[row] * math.tan(half_angle)
            first = np.searchsorted(x, elements[element] - reach)
            stop = np.searchsorted(x, elements[element] + reach, "right")
            lateral, pixels = x[first:stop], image[row, first:stop]
            for column in range(lateral.size):
                offset = abs(lateral[column] - elements[element])
                distance = math.sqrt(offset * offset + z[row] * z[row]) + 1e-9
                time = origin + lateral[column] * sine + z[row] * cosine + distance
                times[column] = min(max(int(time * _STEPS), 0), last)
                angles[column] = min(int(offset / distance * steps_per_sine), _STEPS - 1)
            for column in range(lateral.size):
                at = np.uintp(times[column])
                sample, step = at // np.uintp(_STEPS), at % np.uintp(_STEPS)
                value = (
                    signal[sample] * taps[step, 0] + signal[sample + np.uintp(1)] * taps[step, 1]
                )
                gain = apodization[np.uintp(angles[column])]
                pixels[column] += np.complex64(complex(gain * value.real, gain * value.imag))

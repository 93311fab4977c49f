"""Delay-and-sum at a few points, straight from the samples and the transmit's delays.

It needs no plan, so other delays than the set-up's cost nothing to try.
"""

import math

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Complex, Floats, Real
from axicon._methods.simd.jit import kernel


@kernel
def arrival_times(points: Floats, senders: Floats, delays: Floats, speed: float) -> Floats:
    """Return when a front reaches `points` (point, 3): with its first wavelet, by Fermat's rule."""
    times = np.empty(len(points))
    for point in range(len(points)):
        x, y, z = points[point]
        least = math.inf
        for n in range(len(senders)):
            square = (x - senders[n, 0]) ** 2 + (y - senders[n, 1]) ** 2 + (z - senders[n, 2]) ** 2
            least = min(least, speed * delays[n] + math.sqrt(square))
        times[point] = least / speed
    return times


@kernel
def focus(
    channels: NDArray[np.int16] | Real | Complex,
    positions: Floats,
    weights: Floats,
    points: Floats,
    arrivals: Floats,
    taps: Real,
    speed: float,
    start_time: float,
    sampling_frequency: float,
    demodulation_frequency: float,
) -> tuple[NDArray[np.complex128], Floats]:
    """Return the image at `points`, and the power there if no channels were alike.

    `taps` (fraction of a sample, real or imaginary, tap) give the analytic signal between samples.
    """
    image, incoherent = np.zeros(len(points), np.complex128), np.zeros(len(points))
    n_fractions, _, n_taps = taps.shape
    for element in np.flatnonzero(weights):
        x, y, z = positions[element]
        for point in range(len(points)):
            square = (x - points[point, 0]) ** 2 + (y - points[point, 1]) ** 2
            time = arrivals[point] + math.sqrt(square + (z - points[point, 2]) ** 2) / speed
            place = (time - start_time) * sampling_frequency + 1 - n_taps // 2
            if not 0 <= place < channels.shape[1] - n_taps:
                continue
            first = np.uintp(place)
            fraction = np.uintp((place - first) * n_fractions)
            real = imaginary = np.float32(0) * channels[element, first]
            for tap in range(np.uintp(n_taps)):
                sample = channels[element, first + tap]
                real += taps[fraction, 0, tap] * sample
                imaginary += taps[fraction, 1, tap] * sample
            value = weights[element] * (real + 1j * imaginary)
            if demodulation_frequency:
                phase = 2 * math.pi * demodulation_frequency * time
                value *= complex(math.cos(phase), math.sin(phase))
            image[point] += value
            incoherent[point] += value.real**2 + value.imag**2
    return image, incoherent

"""First step: one transmit's spectrum, over time and then along the array.

Both kernels work in one buffer, shaped (block of frequencies, slot, `SLOT`), with one frequency in
each lane. Element e has slot (e − center) modulo the size of the FFT along the array.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Indices, Real
from axicon._methods.simd import lanes
from axicon._methods.simd.jit import LANES, kernel
from axicon._methods.simd.lane_fft import transform
from axicon._methods.simd.lanes import SLOT
from axicon._methods.simd.moves import transpose


@kernel
def transform_in_time(
    channels: NDArray[Any],
    window: tuple[int, int],
    fft: tuple[Indices, Real],
    bins: Indices,
    rows: tuple[int, int],
    scratch: Real,
    spectrum: Real,
) -> bool:
    """Transform one transmit's channels and keep the band. Return False on a NaN or infinity.

    Two RF channels, less their means, share one complex transform: element e is its real part and
    element e + n_rows its imaginary part. The positive frequencies go to the first one's slot,
    and the negative to the second's, for `transform_along_array` to part them.

    Parameters
    ----------
    channels
        (element, sample) for RF, and I/Q as (element, 2 × sample) float32.
    window
        The first sample used, and the one after the last.
    bins
        (sign, frequency): where each bin lies in `scratch`. I/Q has one sign, and RF two.
    rows
        n_rows, and the centre element. Both are multiples of `LANES`.
    scratch
        (sample, `SLOT`).
    """
    n_rows, center = rows
    n_signs, (n_blocks, size) = bins.shape[0], spectrum.shape[:2]
    floats_per_sample = 1 if n_signs == 2 else 2
    first, count = floats_per_sample * window[0], floats_per_sample * (window[1] - window[0])
    stride = SLOT // floats_per_sample
    starts, means = np.empty(LANES, np.int64), np.zeros(LANES, np.float32)
    for row in range(0, n_rows, LANES):
        for part in range(n_signs):
            for lane in range(LANES):
                element = min(part * n_rows + row + lane, channels.shape[0] - 1)
                starts[lane] = element * channels.shape[1] + first
                total = _sum(channels[element])
                if not math.isfinite(total):
                    return False
                if n_signs == 2:
                    means[lane] = total / channels.shape[1]
            for step in range(0, count, LANES):
                at = min(step, count - LANES)
                transpose(channels, starts, at, scratch, at * stride + part * LANES, stride, means)
        for sample in range(window[1] - window[0], scratch.shape[0]):
            lanes.store(scratch, sample * SLOT, lanes.zero())
        transform(scratch, fft[0], fft[1])
        for sign in range(n_signs):
            slot = (sign * n_rows + row - center) % size
            for block in range(n_blocks):
                wanted, to = bins[sign, block * LANES :], (block * size + slot) * SLOT
                for half in range(0, SLOT, LANES):
                    transpose(scratch, wanted, half, spectrum, to + half, SLOT, None)
    return True


@kernel
def transform_along_array(
    phases: Real,
    gains: Real,
    paired: bool,
    rows: tuple[int, int],
    fft: tuple[Indices, Real],
    spectrum: Real,
) -> None:
    """Undo each channel's steering delay, which puts k'x on the FFT's grid, and transform.

    `phases` is (block, 3, `SLOT`): the factor of element 0, that of element n_rows, and the ratio
    from each element to the next. `gains` has one entry for each element.
    """
    (n_rows, center), size = rows, spectrum.shape[1]
    for block in range(spectrum.shape[0]):
        data = spectrum[block]
        first = lanes.load(phases, 3 * block * SLOT)
        second = lanes.load(phases, (3 * block + 1) * SLOT)
        step = lanes.load(phases, (3 * block + 2) * SLOT)
        for row in range(min(n_rows, gains.size)):
            at = SLOT * (row - center if row >= center else row - center + size)
            value = lanes.load(data, at)
            if paired:
                other = SLOT * (n_rows + row - center)
                mirror = lanes.conjugate(lanes.load(data, other))
                if n_rows + row < gains.size:
                    lanes.store(data, other, (value - mirror) * second * gains[n_rows + row])
                value, second = value + mirror, second * step
            lanes.store(data, at, value * first * gains[row])
            first = first * step
        for slot in range(gains.size - center, size - center):
            lanes.store(data, slot * SLOT, lanes.zero())
        transform(data, fft[0], fft[1])


@kernel
def combine(first: Real, second: Real, factors: Real, rows: tuple[int, int], result: Real) -> None:
    """Add two results of `transform_in_time`, each times a complex factor.

    `factors` is (sign, 2, `SLOT`). Negative frequencies need the conjugates.
    """
    (n_rows, center), size = rows, result.shape[1]
    for block in range(result.shape[0]):
        for sign in range(factors.shape[0]):
            a, b = lanes.load(factors, 2 * sign * SLOT), lanes.load(factors, (2 * sign + 1) * SLOT)
            for row in range(sign * n_rows, (sign + 1) * n_rows):
                at = SLOT * (
                    block * size + (row - center if row >= center else row - center + size)
                )
                lanes.store(result, at, lanes.load(first, at) * a + lanes.load(second, at) * b)


@kernel
def _sum(channel: NDArray[Any]) -> np.float32:
    total = np.float32(0)
    for sample in range(channel.size):
        total += np.float32(channel[sample])
    return total

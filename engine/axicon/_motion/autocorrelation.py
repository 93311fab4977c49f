"""An ensemble's autocorrelation, one step along time, x and z.

References
----------
T. Loupas, J. T. Powers and R. W. Gill, "An axial velocity estimator for ultrasound blood flow
imaging, based on a full evaluation of the Doppler equation by means of a two-dimensional
autocorrelation approach", IEEE Trans. Ultrason. Ferroelectr. Freq. Control 42(4), 1995.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Complex, Real
from axicon._methods.simd.jit import kernel
from axicon._methods.threads import Crew
from axicon._motion.clutter import Ensemble
from axicon._motion.lattice import Lattice
from axicon._motion.splitter import Splitter
from axicon._motion.window import Window

_BLOCK_SIZE = 600_000  # Bytes of an ensemble that stay in the cache from one step to the next.


@dataclass(frozen=True)
class Autocorrelation:
    """Means over the ensemble and each cell.

    Attributes
    ----------
    power
        (direction, z, x).
    lagged
        (lag, direction, z, x): with the next frame at the same point, and at the point to its
        right, below it and above it. With several directions, the point to its left follows.
        Noise is new in each frame, and so adds to none of them.
    unsplit
        (z, x): the power of the whole image, which is sharper than the sum of its directions'.
    """

    power: Real
    lagged: Complex
    unsplit: Real

    @classmethod
    def of(
        cls, ensemble: Ensemble, lattice: Lattice, crew: Crew[None] | Crew[Splitter]
    ) -> "Autocorrelation":
        """A crew of splitters gives one direction for each of their windows."""
        signals, height, first = ensemble.signals, lattice.z.cell, crew.tools[0]
        counts = (6, len(first.windows)) if first else (5, 1)
        sums = np.zeros((*counts, *lattice.shape), np.complex64)
        unsplit = np.zeros(lattice.shape, np.float32)
        n_nodes = max(_BLOCK_SIZE // (signals[:, :height].nbytes), math.ceil(8 / height))

        def perform(split: Splitter | None, block: int) -> None:
            nodes = slice(block * n_nodes, (block + 1) * n_nodes)
            rows = signals[:, nodes.start * height : nodes.stop * height + 1]
            for direction, part in enumerate(split(rows) if split else [rows.copy()]):
                _accumulate(*ensemble.pairs(part), sums[:, direction, nodes])
            if split:
                _add_power(ensemble.earlier(rows), unsplit[nodes])

        crew.share(math.ceil(lattice.shape[0] / n_nodes), perform)
        power = sums[0].real.copy()
        return cls(power, sums[1:], unsplit if first else power[0])


def wave_vector(lagged: NDArray[Any], lattice: Lattice) -> tuple[Real, Real]:
    """Return the mean (Kx, Kz), from the lags of an `Autocorrelation`.

    Each comes from the side that the echoes move to, if that is known. The shift is then read
    between two lags, and not beyond them, where a skewed spectrum bends the phase.
    """
    here, right, below, above, *left = unit(lagged)
    along_x = right * here.conj()
    if left:  # Motion to the right turns the last direction back, beside the first.
        rightward = (here[-1] * here[0].conj()).imag < 0
        along_x = np.where(rightward, along_x, here * left[0].conj())
    along_z = np.where(moves_down(*lagged[2:4]), below * here.conj(), here * above.conj())
    return lattice.wave_vector(along_x, along_z)


def moves_down(below: NDArray[Any], above: NDArray[Any]) -> NDArray[np.bool_]:
    """Say where echoes match better one step down than up. Unlike the phase, that never aliases."""
    return np.asarray(np.abs(below) > np.abs(above))


def unit(values: NDArray[Any]) -> NDArray[Any]:
    """Return complex values with their phase alone."""
    result = np.array(values, np.complex64, order="C")
    _normalise(result.reshape(-1))
    return result


def has_signal(
    power: Real, in_time: Complex, ensemble: Ensemble, window: Window, threshold: float
) -> NDArray[np.bool_]:
    """Say where means over `window` are strong, and more coherent than noise would be."""
    least = least_coherence(ensemble, window.n_speckles)
    coherent = is_coherent(power, in_time, ensemble.noise[0], least)
    return np.asarray(coherent & is_strong(power, threshold) & (power > ensemble.rounding))


def least_coherence(ensemble: Ensemble, n_speckles: float) -> float:
    """Return the coherence that noise does not reach by chance in so many speckles."""
    return min(max(3.3 / math.sqrt(ensemble.noise[1] * n_speckles), 0.3), 0.85)


def usual(values: NDArray[Any], found: NDArray[np.bool_]) -> float | None:
    """Return the median of the values that were found, if any were."""
    if not (kept := values[found]).size:
        return None
    return float(np.partition(kept, kept.size // 2)[kept.size // 2])


def is_coherent(power: Real, in_time: Complex, bias: complex, least: float) -> NDArray[np.bool_]:
    """Filtered noise has the coherence `bias`. A signal is far from that, or well on toward 1."""
    apart = np.abs(in_time - bias * power) > (least + abs(bias)) * power
    return np.asarray(
        apart | (np.abs(in_time) > (abs(bias) + (1 - abs(bias)) * (least + 0.1)) * power)
    )


def is_strong(power: Real, threshold: float) -> NDArray[np.bool_]:
    """Say where the power is within `threshold` dB of its peak."""
    return np.asarray(power > power.max() * 10 ** (-threshold / 10))


@kernel
def _accumulate(earlier: Complex, later: Complex, sums: Complex) -> None:
    """Fill `sums` (lag, z, x) from pairs (pair, row, column), which have one row to spare."""
    n_pairs, n_rows, width = earlier.shape
    height, across = (n_rows - 1) // sums.shape[1], width // sums.shape[2]
    # A node's rows are taken as one line, since long loops are quicker. Where a sideways lag
    # then reaches into the next row, the sum is dropped.
    count, n_lags, half = height * width, len(sums) - 1, np.float32(0.5)
    firsts, seconds = earlier.reshape(n_pairs, -1), later.reshape(n_pairs, -1)
    line = np.empty((1 + 2 * n_lags, count), np.float32)
    for node in range(sums.shape[1]):
        line[:] = 0
        for pair in range(n_pairs):
            here, then = firsts[pair, node * count :], seconds[pair, node * count :]
            for at in range(count):
                a, b = here[at], then[at]
                line[0, at] += (a.real**2 + a.imag**2 + b.real**2 + b.imag**2) * half
            _correlate(here, then, line[1], line[2])
            _correlate(here, then[1:], line[3], line[4])
            _correlate(here, then[width:], line[5], line[6])
            _correlate(here[width:], then, line[7], line[8])
            if n_lags > 4:
                _correlate(here[1:], then, line[9], line[10])
        line *= np.float32(1 / (height * across * n_pairs))
        for end in range(width, count + 1, width):
            line[3:5, end - 1] = 0
            line[9:, end - 1] = 0
        for start in range(0, count, width):
            for cell in range(sums.shape[2]):
                for at in range(start + cell * across, start + (cell + 1) * across):
                    sums[0, node, cell] += line[0, at]
                    for lag in range(1, n_lags + 1):
                        sums[lag, node, cell] += complex(line[2 * lag - 1, at], line[2 * lag, at])


@kernel
def _add_power(frames: Complex, sums: Real) -> None:
    """Add the power of `frames` (frame, row, column), which have one row to spare, to each cell."""
    height, across = (frames.shape[1] - 1) // len(sums), frames.shape[2] // sums.shape[1]
    line = np.empty(2 * frames.shape[2], np.float32)
    for node in range(len(sums)):
        line[:] = 0
        for frame in range(len(frames)):
            for row in range(node * height, (node + 1) * height):
                parts = frames[frame, row].view(np.float32)
                for index in range(line.size):
                    line[index] += parts[index] ** 2
        for index in range(line.size):
            sums[node, index // (2 * across)] += line[index]


@kernel
def _correlate(first: Complex, second: Complex, real: Real, imaginary: Real) -> None:
    """Add `second` times the conjugate of `first`."""
    for index in range(real.size):
        a, b = first[index], second[index]
        real[index] += a.real * b.real + a.imag * b.imag
        imaginary[index] += a.real * b.imag - a.imag * b.real


@kernel
def _normalise(values: Complex) -> None:
    for index in range(values.size):
        real, imag = np.float64(values[index].real), np.float64(values[index].imag)
        scale = 1 / (math.sqrt(real * real + imag * imag) + 1e-37)
        values[index] = complex(real * scale, imag * scale)

"""Clutter filters.

A filter over a short ensemble is not the same at every frame, so filtering first and pairing
neighbours afterwards biases the phase between them. Here the frames are paired first, and the
earlier and the later of the pairs each go through the same matrix. Each frequency then keeps its
exact phase step, however near it is to the stop band.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Complex, Floats
from axicon._errors import InputError
from axicon._methods.simd.jit import kernel
from axicon._motion.options import Clutter
from axicon._motion.timing import Cadence
from axicon._stopping import checkpoint

Matrix = NDArray[Any]

_DEFAULT_CUTOFF = 0.02
_SVD_POINTS = 12_000
_PHASES = np.pi * np.linspace(-1, 1, 65) * np.abs(np.linspace(-1, 1, 65))  # Finest near 0.


@dataclass(frozen=True)
class Ensemble:
    """Images, and the filter that is still to be applied along their first axis.

    Attributes
    ----------
    signals
        (signal, z, x): the frames, and then any state of the filter.
    matrix
        (2, pair, signal): it gives the earlier and the later frame of each pair. None is no filter.
    tissue
        (pair, component), if `matrix` does no more than remove these. That is quicker to apply.
    rank
        How many components an SVD filter took for tissue.
    steady
        The power gain at `_PHASES` of a filter that carries on from the last ensemble.
    """

    signals: Complex
    cadence: Cadence
    matrix: Matrix | None = None
    tissue: Complex | None = None
    rank: int | None = None
    steady: Floats | None = None

    def pairs(self, signals: Complex) -> tuple[Complex, Complex]:
        """Return the earlier and later frames, from any part or linear function of the signals."""
        if self.tissue is not None:
            first = self.cadence.pairs
            result = np.empty((2, first.size, *signals.shape[1:]), np.complex64)
            rows = np.ascontiguousarray(signals).reshape(len(signals), -1)
            for side, frames in enumerate(result):
                _remove(self.tissue, rows, first + side, frames.reshape(first.size, -1))
            return result[0], result[1]
        if self.matrix is not None:
            flat = self.matrix.reshape(-1, len(signals)) @ signals.reshape(len(signals), -1)
            earlier, later = flat.reshape(2, -1, *signals.shape[1:])
            return earlier, later
        first = self.cadence.pairs
        if first.size == len(signals) - 1:
            return signals[:-1], signals[1:]
        return signals[first], signals[first + 1]

    def earlier(self, signals: Complex) -> Complex:
        """Return enough of the earlier frames to give their power. Neighbours are much alike."""
        stride = 1 + (self.cadence.pairs.size >= 12) + 2 * (self.cadence.pairs.size >= 30)
        if self.matrix is None:
            return np.ascontiguousarray(signals[::stride])
        return np.tensordot(self.matrix[0, stride // 2 :: stride], signals, 1)

    def some_pairs(self, parts: Sequence[Complex], count: int) -> tuple[Complex, Complex]:
        """Return at most `count` pairs (pair, part, ...), spread over the ensemble."""
        first = self.cadence.pairs
        picked = np.unique(((np.arange(count) + 0.5) * first.size / count).astype(np.intp))
        if self.matrix is None:
            frames = np.stack([first[picked], first[picked] + 1])
            earlier, later = np.stack([part[frames] for part in parts], axis=2)
        else:
            earlier, later = np.tensordot(self.matrix[:, picked], np.stack(parts, axis=1), 1)
        return earlier, later

    def gain(self, phases: NDArray[Any]) -> NDArray[Any]:
        """Return the share of its power that a tone keeps, by its turn from frame to frame."""
        return np.asarray(np.interp(phases, _PHASES, self._response))

    @functools.cached_property
    def _response(self) -> NDArray[np.float64]:
        if self.matrix is None or self.steady is not None:
            return np.ones(_PHASES.size) if self.steady is None else self.steady
        beats = (self.cadence.times - self.cadence.times[0]) / self.cadence.interval
        rows = self.matrix[0, :: max(self.matrix.shape[1] // 32, 1), : beats.size]
        response = np.mean(np.abs(rows @ np.exp(1j * np.outer(beats, _PHASES))) ** 2, axis=0)
        return np.asarray(response / max(response.max(), 1e-30))

    def recursive(self, persistence: float) -> "Ensemble":
        """Return pairs of recursive images that lie a whole frame apart, the only exact lag.

        The later one's recursion starts a frame later too, so even the first pairs are alike.
        """
        first = self.cadence.pairs
        select = (
            np.eye(len(self.signals))[[first, first + 1]] if self.matrix is None else self.matrix
        )
        ages, runs = first[:, None] - first, first - np.arange(first.size)
        fade = np.where((ages >= 0) & (runs[:, None] == runs), persistence ** np.abs(ages), 0)
        return replace(self, matrix=(fade @ select).astype(np.complex64), tissue=None)

    @functools.cached_property
    def rounding(self) -> float:
        """The power that float32's rounding may leave of still tissue after a filter."""
        return 0.0 if self.matrix is None else 1e-12 * float(np.abs(self.signals[0]).max()) ** 2

    @functools.cached_property
    def noise(self) -> tuple[complex, float]:
        """The coherence that the filter gives white noise, and its independent pairs."""
        if self.matrix is None:
            return 0.0, self.cadence.pairs.size
        earlier, later = self.matrix[..., : self.cadence.times.size]
        power = float(np.vdot(earlier, earlier).real)
        overlap = float(np.linalg.norm(earlier @ earlier.conj().T)) ** 2
        independent = power**2 / max(overlap, 1e-12)
        return complex(np.vdot(earlier, later)) / max(power, 1e-6), max(independent, 1.0)


class ClutterFilter:
    """Prepares one ensemble after another, each beginning `step` frames after the last.

    SVD learns what tissue is from the `part` of each image, which is all of it by default.
    """

    def __init__(self, clutter: Clutter | None, step: int, part: tuple[slice, ...] = ()) -> None:
        self._clutter, self.step, self._part = clutter, step, (slice(None), *part)
        self._state: tuple[float, Complex] | None = None

    def __call__(self, images: Complex, cadence: Cadence) -> Ensemble:
        clutter = self._clutter
        if clutter is None:
            return Ensemble(images, cadence)
        if clutter.kind == "highpass":
            return self._high_pass(images, cadence, _Butterworth(clutter, cadence.interval))
        select = np.eye(len(images))[[cadence.pairs, cadence.pairs + 1]]
        if clutter.kind == "svd":
            tissue = _strongest_components(clutter, images[self._part], select, cadence)
        else:
            tissue = _polynomials(clutter.order or 0, cadence)
        matrix = select - tissue @ (tissue.conj().T @ select)
        few = (
            np.ascontiguousarray(tissue, np.complex64)
            if 4 * tissue.shape[1] < len(tissue)
            else None
        )
        rank = tissue.shape[1] if clutter.kind == "svd" else None
        return Ensemble(images, cadence, matrix.astype(np.complex64), few, rank)

    def memory(self, interval: float) -> int:
        """Return how many earlier frames have a say in an ensemble, to float32's precision."""
        if self._clutter is None or self._clutter.kind != "highpass":
            return 0
        slowest = np.abs(_Butterworth(self._clutter, interval).poles).max()
        return math.ceil(math.log(1e-7) / math.log(max(slowest, 1e-3)))

    def _high_pass(self, images: Complex, cadence: Cadence, design: "_Butterworth") -> Ensemble:
        state, self._state, n_frames = self._state, None, len(images)
        carried = state is not None and cadence.continues(state[0]) and cadence.runs[0].start == 0
        signals = np.concatenate([images, state[1]]) if state and carried else images
        select, parts = np.eye(len(signals)), []
        for run in cadence.runs:
            checkpoint()
            frames = select[run.start : run.stop]
            if carried and run.start == 0:
                start = select[n_frames:]
                output = design.output(frames, start)
                parts.append([output[:-1], output[1:]])
            else:
                start = design.settled(frames)
                parts.append([design.projected(frames[:-1]), design.projected(frames[1:])])
            if run.start < self.step <= run.stop:
                ahead = design.advance(frames[: self.step - run.start], start)
                values = np.tensordot(ahead.astype(np.complex64), signals, 1)
                self._state = cadence.times[self.step - 1] + cadence.interval, values
        matrix = np.concatenate(parts, axis=1).astype(np.complex64)
        return Ensemble(signals, cadence, matrix, steady=design.gain() if carried else None)


class _Butterworth:
    """A high-pass filter in modal form: y = gain·x + Σ s, and then s ← pole·s + residue·x."""

    def __init__(self, clutter: Clutter, interval: float) -> None:
        from scipy.signal import butter  # Slow to import.

        self._cycles = cycles = _cutoff(clutter, interval)
        zeros, self.poles, self._gain = butter(clutter.order or 1, 2 * cycles, "high", output="zpk")
        others = self.poles[:, None] - self.poles + np.eye(self.poles.size)
        self._residues = self._gain * (self.poles[:, None] - zeros).prod(1) / others.prod(1)

    def gain(self) -> Floats:
        """Return the power gain at `_PHASES`."""
        modes = self._residues / (np.exp(1j * _PHASES)[:, None] - self.poles)
        return np.asarray(np.abs(self._gain + modes.sum(axis=1)) ** 2)

    def output(self, frames: Matrix, state: Matrix) -> Matrix:
        decay = self._decay(len(frames))
        response = np.append(self._gain, decay[:-1] @ self._residues)
        delays = np.arange(len(frames))[:, None] - np.arange(len(frames))
        return np.asarray(np.tril(response[delays]) @ frames + decay @ state)

    def advance(self, frames: Matrix, state: Matrix) -> Matrix:
        decay = self._decay(len(frames) + 1)
        return np.asarray(decay[-1][:, None] * state + (decay[-2::-1] * self._residues).T @ frames)

    def settled(self, frames: Matrix) -> Matrix:
        """Return the state that the frames' trend would have left, had it always held.

        A trend that is fitted to less than the filter's memory cannot be carried far back, so it
        is then of a lower degree.
        """
        span, gap = len(frames) * self._cycles, 1 - self.poles
        count = min(1 + (span > 0.1) + (span > 0.5), len(frames))
        trend = np.linalg.pinv(np.vander(np.arange(len(frames)), count, increasing=True)) @ frames
        # Σ pole^(m − 1) (−m)^k over the past frames m, for each power k.
        past = np.stack([1 / gap, -1 / gap**2, (1 + self.poles) / gap**3][:count], axis=1)
        return np.asarray(self._residues[:, None] * past @ trend)

    def projected(self, frames: Matrix) -> Matrix:
        """Return the output from the state that leaves the least transient.

        That state is of no use afterwards: it fits these frames alone, and would ring on.
        """
        modes = np.linalg.qr(self._decay(len(frames)))[0]
        output = self.output(frames, self.settled(frames))
        return np.asarray(output - modes @ (modes.conj().T @ output))

    def _decay(self, count: int) -> Matrix:
        return np.asarray(self.poles ** np.arange(count)[:, None])


def _cutoff(clutter: Clutter, interval: float) -> float:
    """Return the cut-off in cycles a frame."""
    cycles = _DEFAULT_CUTOFF if clutter.cutoff is None else clutter.cutoff * interval
    if not 1e-3 <= cycles < 0.5:
        raise InputError(
            f"The clutter filter's cutoff is {clutter.cutoff:g} Hz. At {1 / interval:.4g} frames a "
            f"second it must be from {1e-3 / interval:.3g} Hz to below {0.5 / interval:.4g} Hz."
        )
    return cycles


def _polynomials(degree: int, cadence: Cadence) -> Matrix:
    """Return an orthonormal basis (pair, function), with its own polynomials for each run."""
    from scipy.linalg import block_diag

    longest = max(map(len, cadence.runs))
    if longest < degree + 3:
        raise InputError(
            f"A polynomial of degree {degree} leaves nothing of frames that pause after every "
            f"{longest}. Use a lower order, or the svd filter."
        )
    powers = (
        np.polynomial.legendre.legvander(np.linspace(-1, 1, len(run) - 1), degree)
        for run in cadence.runs
    )
    return np.asarray(block_diag(*(np.linalg.qr(matrix)[0] for matrix in powers)))


def _strongest_components(
    clutter: Clutter, images: Complex, select: Matrix, cadence: Cadence
) -> Matrix:
    """Return the temporal singular vectors (pair, component) that are taken for tissue."""
    # Neighbouring rows are much alike, so a share of them finds the same components.
    flat = images[:, :: max(images[0].size // _SVD_POINTS, 1)].reshape(len(images), -1)
    covariance = np.zeros((len(flat), len(flat)), np.complex128)
    for first in range(0, flat.shape[1], 4096):  # Squaring needs double precision.
        part = flat[:, first : first + 4096].astype(np.complex128)
        covariance += part @ part.conj().T
    vectors = np.linalg.eigh((select @ covariance @ select.mT).sum(axis=0))[1][:, ::-1]
    if clutter.rank:
        return np.asarray(vectors[:, : clutter.rank])
    steps = np.diff(vectors, axis=0)[np.diff(cadence.pairs) == 1]
    cycles = np.sqrt((np.abs(steps) ** 2).sum(axis=0)) / (2 * np.pi)
    # A straight line counts as 0.55 cycles an ensemble, and is tissue whatever the cut-off.
    slow = cycles < max(_cutoff(clutter, cadence.interval), 0.7 / len(vectors))
    return np.asarray(vectors[:, : max(int(np.argmin(slow[: len(vectors) // 2 + 1])), 1)])


@kernel
def _remove(basis: Complex, signals: Complex, frames: NDArray[np.intp], result: Complex) -> None:
    """Fill `result` (pair, point) with these frames of `signals`, less their part in `basis`."""
    source, target = signals.view(np.float32), result.view(np.float32)
    # With a and b the real and imaginary parts of a basis vector, these hold Σ a·x and Σ b·x, and
    # then the component's amplitude and j times it. No inner loop needs a shuffle.
    sums = np.empty((basis.shape[1], 2, 512), np.float32)
    for start in range(0, source.shape[1], 512):
        count = min(512, source.shape[1] - start)
        sums[:] = 0
        for part in range(basis.shape[1]):
            first, second = sums[part, 0], sums[part, 1]
            for pair in range(frames.size):
                row, weight = source[frames[pair], start:], basis[pair, part]
                for at in range(count):
                    first[at] += weight.real * row[at]
                    second[at] += weight.imag * row[at]
            for at in range(0, count, 2):
                real, imag = first[at] + second[at + 1], first[at + 1] - second[at]
                first[at], first[at + 1], second[at], second[at + 1] = real, imag, -imag, real
        for pair in range(frames.size):
            row, left = source[frames[pair], start:], target[pair, start:]
            for at in range(count):
                left[at] = row[at]
            for part in range(basis.shape[1]):
                first, second, weight = sums[part, 0], sums[part, 1], basis[pair, part]
                for at in range(count):
                    left[at] -= weight.real * first[at] + weight.imag * second[at]

"""The echoes of any transmit, from a capture in which each element fired alone."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Samples
from axicon._formats.frames import Frames, changed
from axicon._transmit import Transmit


def is_capture(weights: NDArray[np.float64]) -> bool:
    """Say whether each of these transmits (transmit, element) fires one element."""
    return len(weights) > 1 and bool((np.count_nonzero(weights, axis=1) == 1).all())


def synthesise(
    name: str,
    samples: Samples,
    fired: Sequence[Transmit],
    wanted: Sequence[Transmit],
    rate: float,
    mixed: float | None,
) -> Frames:
    """Weight, delay and sum the capture over its transmits. The record keeps its length."""
    senders = [int(np.flatnonzero(one.weights)[0]) for one in fired]
    before = np.array([(t.delays[e], t.weights[e]) for t, e in zip(fired, senders, strict=True)])
    delays = np.array([one.delays[senders] for one in wanted]) - before[:, 0]
    weights = np.array([one.weights[senders] for one in wanted]) / before[:, 1]
    length = samples.shape[3]
    size = 2 * length + min(math.ceil(np.abs(delays).max() * rate), 8 * length)
    frequencies = np.fft.fftfreq(size, 1 / rate) + (mixed or 0)
    kind = np.float32 if mixed is None else np.complex64

    def fire(frame: NDArray[Any]) -> NDArray[Any]:
        spectra = np.fft.fft(frame.astype(kind), size).T
        echoes = np.empty((len(wanted), *frame.shape[1:]), kind)
        for record, late, weight in zip(echoes, delays, weights, strict=True):
            sent = (weight * np.exp(-2j * np.pi * np.outer(frequencies, late))).astype(np.complex64)
            summed = np.fft.ifft((spectra @ sent[..., None])[..., 0].T)[:, :length]
            record[:] = summed.real if mixed is None else summed
        return echoes

    return changed(name, samples, fire)

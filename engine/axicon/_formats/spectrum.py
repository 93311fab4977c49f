"""Finding the carrier of echoes whose file does not state it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def estimate_center_frequency(channels: NDArray[Any], sampling_frequency: float) -> float | None:
    """Return the centroid of the spectrum's upper 10 dB to three digits, or None if it is flat.

    `channels` is (element, sample). The answer is below half the sampling frequency.
    """
    signals = np.nan_to_num(channels.astype(np.float64), posinf=0, neginf=0)
    length = min(signals.shape[1], 128)
    segments = signals[:, : signals.shape[1] // length * length].reshape(-1, length)
    segments = (segments - segments.mean(axis=1, keepdims=True)) * np.hanning(length)
    power = np.mean(np.abs(np.fft.rfft(segments)) ** 2, axis=0)[2:]
    frequencies = np.fft.rfftfreq(length, 1 / sampling_frequency)[2:]
    strong = power > power.max() / 10
    if strong.all() or not strong.any():
        return None
    return float(f"{np.average(frequencies[strong], weights=power[strong]):.3g}")


def keeps_carrier(channels: NDArray[Any], cycles: float) -> bool:
    """Say whether complex (element, sample) centre on `cycles` a sample, rather than on 0."""
    signals = np.nan_to_num(channels.astype(np.complex128), posinf=0, neginf=0)
    step = np.vdot(signals[:, :-1], signals[:, 1:])
    banded = abs(step) > np.vdot(signals, signals).real / 2  # Noise has no mean frequency.
    return bool(cycles < 0.5 and banded and abs(np.angle(step) / (2 * np.pi) / cycles - 1) < 0.5)

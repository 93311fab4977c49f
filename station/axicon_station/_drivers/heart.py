"""A simulated heart and a pulse generator, on the clock of `time.monotonic`."""

import math

import numpy as np
from numpy.typing import NDArray

from axicon_client._sequence import Trigger

_BEAT, _BREATHING = 0.8, 0.03
_GENERATOR_PERIOD = 0.2
_ECG_STEP = 2e-3
# The P, Q, R, S and T waves: the time from the R wave, the width and the voltage.
_WAVES = np.array(
    [
        (-0.17, 0.025, 0.15e-3),
        (-0.03, 0.008, -0.12e-3),
        (0.0, 0.008, 1.1e-3),
        (0.03, 0.008, -0.12e-3),
        (0.26, 0.045, 0.3e-3),
    ]
)


def next_trigger(source: Trigger, after: float) -> float:
    """Return the time of the next R wave, or of the generator's next pulse."""
    if source == "ecg":
        return float(min(time for time in _r_waves(after, after) if time > after))
    return (math.floor(after / _GENERATOR_PERIOD) + 1) * _GENERATOR_PERIOD


def ecg(start: float, stop: float) -> NDArray[np.float64]:
    """Return rows of a time and a voltage, after `start` and up to `stop`."""
    times = _ECG_STEP * np.arange(start // _ECG_STEP + 1, stop // _ECG_STEP + 1)
    lags, widths, volts = _WAVES.T
    distances = (times[:, None, None] - _r_waves(start, stop)[:, None] - lags) / widths
    return np.column_stack([times, (volts * np.exp(-(distances**2) / 2)).sum(axis=(1, 2))])


def _r_waves(start: float, stop: float) -> NDArray[np.float64]:
    beats = np.arange(start // _BEAT - 1, stop // _BEAT + 3)
    return np.asarray(_BEAT * beats + _BREATHING * np.sin(1.3 * beats))

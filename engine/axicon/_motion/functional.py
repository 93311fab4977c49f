"""Functional imaging: how power Doppler follows a stimulus."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Floats
from axicon._errors import InputError
from axicon._motion.options import Stimulus


def stimulus_at(stimulus: Stimulus, times: Floats) -> Floats:
    """Return the stimulus at each map's time: 1 while it is on and 0 while off, or its values."""
    if stimulus.values is not None:
        if len(stimulus.values) != times.size:
            raise InputError(
                f"The stimulus has {len(stimulus.values)} values for {times.size} maps. "
                "Give one for each."
            )
        return np.array(stimulus.values)
    assert stimulus.duration is not None
    since = times - stimulus.start
    within = since % stimulus.period if stimulus.period else since
    return np.asarray((since >= 0) & (within < stimulus.duration), np.float64)


def changing_stimulus(stimulus: Stimulus, times: Floats) -> Floats:
    """Return `stimulus_at`, unless nothing could be correlated with it."""
    values = stimulus_at(stimulus, times)
    if times.size < 3 or np.ptp(values) == 0:
        raise InputError(
            f"A correlation needs three maps or more and a stimulus that changes, but it is "
            f"{values[0]:g} at first and {values[-1]:g} at last in {times.size} maps from "
            f"{times[0]:.4g} to {times[-1]:.4g} s. Its times are in seconds."
        )
    return values


class RunningCorrelation:
    """Pearson's coefficient between each point's power and a stimulus, by Welford's updates."""

    def __init__(self) -> None:
        self._count = 0
        self._mean: Any = 0.0
        self._spread: Any = 0.0
        self._cross: Any = 0.0
        self._own_mean = self._own_spread = 0.0

    def add(self, power: NDArray[Any], stimulus: float) -> NDArray[np.float32]:
        """Take one more map, and return the correlation so far: NaN until the stimulus changes."""
        self._count += 1
        change, own_change = power.astype(np.float64) - self._mean, stimulus - self._own_mean
        kept = 1 - 1 / self._count
        self._mean = self._mean + change / self._count
        self._own_mean += own_change / self._count
        self._spread = self._spread + kept * change**2
        self._own_spread += kept * own_change**2
        self._cross = self._cross + kept * change * own_change
        scale = np.sqrt(self._spread * self._own_spread * (self._count >= 3))
        return np.asarray(self._cross / np.where(scale > 0, scale, np.nan), np.float32)

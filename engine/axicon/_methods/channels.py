"""The band of each channel, for the methods that need no kernel for it."""

from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from axicon._methods.problem import NonFiniteEchoesError, TimeWindow


def means_of(channels: NDArray[Any]) -> NDArray[Any]:
    """Return what each channel (element, sample) loses: its mean for RF, and nothing for I/Q."""
    means = channels.mean(axis=1, keepdims=True, dtype=np.result_type(channels, np.float32))
    if not np.isfinite(means).all():
        raise NonFiniteEchoesError
    return np.asarray(means * (channels.dtype.kind != "c"))


def band_of(
    channels: NDArray[Any],
    means: NDArray[Any],
    window: TimeWindow,
    n_time: int,
    bins: NDArray[np.int64],
) -> NDArray[np.complex64]:
    """Return (element, bin) of an FFT of size `n_time` over the window's part of the record."""
    used = channels[:, window.first : window.stop] - means
    if used.dtype.kind != "c" and bins[-1] <= n_time // 2:
        return np.asarray(scipy.fft.rfft(used, n_time)[:, bins[0] : bins[-1] + 1])
    return np.asarray(scipy.fft.fft(used, n_time)[:, bins % n_time])

"""The last seconds of the ECG."""

import base64

import numpy as np
from numpy.typing import NDArray

from axicon_client._messages import Axis, EcgHeader

_KEPT = 3.0
_LIVE_STEP = 5e-3


def extended(trace: NDArray[np.float64], new: NDArray[np.float64] | None) -> NDArray[np.float64]:
    """Return all the new rows of a time and a voltage, after enough of the old."""
    if new is None or not len(new):
        return trace
    recent = (trace[:, 0] > new[-1, 0] - _KEPT) & (trace[:, 0] < new[0, 0])
    return np.concatenate([trace[recent], new])


def for_viewers(trace: NDArray[np.float64] | None) -> EcgHeader | None:
    """Return the trace as a live frame carries it."""
    if trace is None or len(trace) < 2:
        return None
    first, last = np.ceil(
        np.array([max(trace[0, 0], trace[-1, 0] - _KEPT), trace[-1, 0]]) / _LIVE_STEP
    )
    times = Axis(start=first * _LIVE_STEP, step=_LIVE_STEP, count=max(int(last - first), 1))
    microvolts = (1e6 * np.interp(times.positions, *trace.T)).clip(-32767, 32767).astype("<i2")
    return EcgHeader(times=times, microvolts=base64.b64encode(microvolts.tobytes()).decode())

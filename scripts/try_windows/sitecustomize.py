"""Run by Wine's Python as it starts, to make its clocks move in steps, as on Windows.

Wine's are finer, which would hide what the steps do. Dask also reads `time.time` until five
readings are equal, which under Wine would be never.
"""

import functools
import time
from collections.abc import Callable

_STEP = 1 / 64


def _in_steps(clock: Callable[[], float]) -> float:
    return clock() // _STEP * _STEP


time.time = functools.partial(_in_steps, time.time)
time.monotonic = functools.partial(_in_steps, time.perf_counter)

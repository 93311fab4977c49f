"""Run by Wine's Python as it starts, to make `time.time` move in the steps that it has on Windows.

Wine's is finer. Dask reads it until five readings are equal, which there would be never.
"""

import functools
import time
from collections.abc import Callable

_STEP = 1 / 64


def _in_steps(clock: Callable[[], float]) -> float:
    return clock() // _STEP * _STEP


time.time = functools.partial(_in_steps, time.time)

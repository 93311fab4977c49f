"""Names for the kinds of array that the engine passes about."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
"""Positions, times and frequencies, and all that is planned from them."""

Real = NDArray[np.float32]
Complex = NDArray[np.complex64]
"""Signals and images, which single precision is enough for."""

Indices = NDArray[np.int64]

"""The edge that the band and the receive windows share."""

import numpy as np
from numpy.typing import NDArray


def raised_cosine(share: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return a gain that rises smoothly from 0 to 1 as `share` does, and is flat beyond."""
    gain: NDArray[np.float64] = np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2
    return gain

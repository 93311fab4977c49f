"""The edges of the band and of the windows over angle."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# The weight kz^(-3/2) has a pole at grazing incidence, where real elements hear little. Echoes
# fade out between these angles.
GRAZING = (math.radians(55), math.radians(70))
# Where the pole is milder, the fade comes this much later.
LATER = math.radians(10)


def raised_cosine(share: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return a gain that rises smoothly from 0 to 1 as `share` does, and is flat beyond."""
    gain: NDArray[np.float64] = np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2
    return gain


def not_grazing(angles: Floats) -> Floats:
    """Return the gain that fades out echoes at grazing angles."""
    return raised_cosine((GRAZING[1] - np.abs(angles)) / (GRAZING[1] - GRAZING[0]))


def launched(sines: Floats) -> Floats:
    """Return the gain that fades out an array beam's frequencies as they near evanescence."""
    return not_grazing(np.maximum(np.arcsin(np.minimum(np.abs(sines), 1)) - LATER, 0))

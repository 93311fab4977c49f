"""The edges of the band and of the windows over angle and place."""

import math

import numpy as np

from axicon._arrays import Floats

# The weight kz^(-3/2) has a pole at grazing incidence, where real elements hear little. Echoes
# fade out between these angles.
GRAZING = (math.radians(55), math.radians(70))
# Where the pole is milder, the fade comes this much later.
LATER = math.radians(10)
# A Gaussian's full width at half height, over its standard deviation.
SIGMAS_PER_WIDTH = math.sqrt(8 * math.log(2))


def raised_cosine(share: Floats) -> Floats:
    """Return a gain that rises smoothly from 0 to 1 as `share` does, and is flat beyond."""
    gain: Floats = np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2
    return gain


def not_grazing(angles: Floats) -> Floats:
    """Return the gain that fades out echoes at grazing angles."""
    return raised_cosine((GRAZING[1] - np.abs(angles)) / (GRAZING[1] - GRAZING[0]))


def launched(sines: Floats) -> Floats:
    """Return the gain that fades out an array beam's frequencies as they near evanescence."""
    return not_grazing(np.maximum(np.arcsin(np.minimum(np.abs(sines), 1)) - LATER, 0))

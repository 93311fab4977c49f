"""Small files of echoes with something amiss."""

import numpy as np

import axicon
from tests.moving import bursts, drift


def save_blocks(path):
    """Write four blocks of eight frames, of which the first has lost one."""
    times = tuple(np.delete(bursts(4, 8, 2e-3), 3))
    axicon.save(drift(0.0, -0.1, len(times), frame_times=times), path)
    return path

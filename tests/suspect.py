"""Small files of echoes with something amiss, and what their exports say."""

import json

import numpy as np
import scipy.io

import axicon
from tests.moving import bursts, drift, save_drift
from tests.scenes import save_must


def save_blocks(path):
    """Write four blocks of eight frames, of which the first has lost one."""
    times = tuple(np.delete(bursts(4, 8, 2e-3), 3))
    axicon.save(drift(0.0, -0.1, len(times), frame_times=times), path)
    return path


def save_dead_channel(path, n_frames=20):
    """Write a MUST-style file of moving speckle, in which one element hears nothing."""
    variables = scipy.io.loadmat(save_drift(path, 0.0, -0.1, n_frames))
    variables["RF"][:, 20] = 0
    return save_must(path, {name: v for name, v in variables.items() if not name.startswith("_")})


def record_of(npz):
    with np.load(npz, allow_pickle=False) as arrays:
        return json.loads(str(arrays["provenance"]))


def assert_same_arrays(found, expected, tolerance=1e-6):
    """Compare two .npz files, to a share of each array's largest value."""
    with np.load(found) as new, np.load(expected) as old:
        assert set(new) == set(old)
        for name in set(old) - {"provenance"}:
            largest = np.abs(np.nan_to_num(old[name])).max()
            np.testing.assert_allclose(new[name], old[name], 0, tolerance * largest, err_msg=name)

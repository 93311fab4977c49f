"""Where a complex cross-correlation peaks, to a small part of a step, in any number of axes.

Near its peak u, the correlation is ρ(d) = exp(−(d − u)·C (d − u) / 2 + j K·(d − u)). Three lags
along each axis give the curvature C, and so u from the magnitude. The phase then gives K·u far more
exactly, and the magnitude says which cycle that is in.
"""

import functools
import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Floats

# A parabola fits the logarithm of a Gaussian peak, and a sinc to the power of 0.4. An aperture's
# peak is nearly a sinc.
POWER = 0.35


def vertex(lags: NDArray[Any]) -> tuple[Floats, Floats]:
    """Return the peak of |ρ| (point, axis) in steps from the middle, and C (point, axis, axis).

    `lags` is (point, 3, 3) or (point, 3, 3, 3).
    """
    heights, n_axes = np.abs(lags).astype(np.float64) ** POWER, lags.ndim - 1
    steps, at = np.eye(n_axes, dtype=int), functools.partial(_at, heights)
    slope = np.stack([(at(step) - at(-step)) / 2 for step in steps], axis=1)
    own = np.stack([2 * at() - at(step) - at(-step) for step in steps], axis=1).clip(1e-6)
    curvature = own[:, None] * np.eye(n_axes)
    for i, j in itertools.combinations(range(n_axes), 2):
        both, against = steps[i] + steps[j], steps[i] - steps[j]
        mixed = (at(against) + at(-against) - at(both) - at(-both)) / 4
        limit = (0.95 if n_axes == 2 else 0.49) * np.sqrt(own[:, i] * own[:, j])  # It stays a peak.
        curvature[:, i, j] = curvature[:, j, i] = mixed.clip(-limit, limit)
    return np.linalg.solve(curvature, slope[..., None])[..., 0].clip(-1, 1), curvature


def phase_steps(lags: NDArray[Any], usual: Floats) -> Floats:
    """Return K (point, axis) in radians a step, within π of the `usual` one."""
    center, turns = _at(lags), []
    for step, expected in zip(np.eye(usual.size, dtype=int), usual, strict=True):
        turn = _at(lags, step) * center.conj() + center * _at(lags, -step).conj()
        turns.append(np.angle(turn * np.exp(-1j * expected)) + expected)
    return np.stack(turns, axis=1)


def refined(cross: NDArray[Any], auto: NDArray[Any], usual: Floats) -> tuple[Floats, Floats]:
    """Return the shift (point, axis) from the middle of the lags `cross`, in steps, and K.

    `auto` is the earlier frame's correlation with itself. A window of speckle has a lopsided peak,
    whose vertex is off by the same in both, and by less the farther it lies from a whole lag.
    """
    (shift, curvature), vector = vertex(cross), phase_steps(cross, usual)
    shift -= vertex(auto)[0] * (1 - 3 * shift.clip(-0.5, 0.5) ** 2)
    error = np.angle(_at(cross) * np.exp(1j * (vector * shift).sum(axis=1)))
    # The phase corrects the shift most in the direction in which the magnitude is least sure.
    way = np.linalg.solve(curvature, vector[..., None])[..., 0]
    return shift - way * (error / (way * vector).sum(axis=1))[:, None], vector


def _at(lags: NDArray[Any], offset: NDArray[np.int64] | int = 0) -> NDArray[Any]:
    """Return each point's value at this offset from the middle lag."""
    place = np.ravel_multi_index(tuple(np.ones(lags.ndim - 1, int) + offset), lags.shape[1:])
    return lags.reshape(len(lags), -1)[:, place]

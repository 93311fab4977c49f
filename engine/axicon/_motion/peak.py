"""Where a complex cross-correlation peaks, to a small part of a step, in any number of axes.

Near its peak u, the correlation is ρ(d) = exp(−(d − u)·C (d − u) / 2 + j K·(d − u)). Three lags
along each axis give the curvature C, and so u from the magnitude. The phase then gives K·u far more
exactly, and the magnitude says which cycle that is in.
"""

import functools
import itertools
import math
from dataclasses import dataclass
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
    first, second = (heights.reshape(len(lags), -1) @ one for one in _differences(n_axes))
    curvature, identity = second.reshape(-1, n_axes, n_axes), np.eye(n_axes, dtype=bool)
    own = np.sqrt(np.maximum(curvature[:, identity], 1e-6))
    most = own[:, None] * own[..., None]
    limit = (0.95 if n_axes == 2 else 0.49) * most  # It stays a peak.
    curvature = np.where(identity, most, np.clip(curvature, -limit, limit))
    return np.linalg.solve(curvature, first[..., None])[..., 0].clip(-1, 1), curvature


@functools.cache
def _differences(n_axes: int) -> tuple[Floats, Floats]:
    """Return the matrices that take flat lags to their slopes, and to minus their curvature."""

    def stencil(*axes: int) -> Floats:
        orders = [0, 1, 0], [-0.5, 0, 0.5], [1, -2, 1]
        factors = [np.array(orders[axes.count(axis)], np.float64) for axis in range(n_axes)]
        return np.ravel(math.prod(np.meshgrid(*factors, indexing="ij")))

    pairs = itertools.product(range(n_axes), repeat=2)
    slopes = [stencil(axis) for axis in range(n_axes)]
    return np.column_stack(slopes), -np.column_stack([stencil(*pair) for pair in pairs])


def phase_steps(lags: NDArray[Any], usual: Floats) -> Floats:
    """Return K (point, axis) in radians a step, within π of the `usual` one."""
    flat, strides = lags.reshape(len(lags), -1), 3 ** np.arange(usual.size)[::-1]
    middle = flat.shape[1] // 2
    center = flat[:, middle, None]
    turn = flat[:, middle + strides] * center.conj() + center * flat[:, middle - strides].conj()
    return np.asarray(np.angle(turn * np.exp(-1j * usual)) + usual)


@dataclass(frozen=True)
class Peak:
    """All are (point, axis) and in steps, but `curvature`, which is (point, axis, axis).

    Attributes
    ----------
    shift
        From the middle lag.
    vector
        K, in radians a step.
    vertex, curvature
        Those of the magnitude alone.
    lean
        The vertex of the earlier frame's correlation with itself.
    """

    shift: Floats
    vector: Floats
    vertex: Floats
    curvature: Floats
    lean: Floats


def refined(cross: NDArray[Any], auto: NDArray[Any], usual: Floats) -> Peak:
    """Return the peak of the lags `cross`.

    `auto` is the earlier frame's correlation with itself. A window of speckle has a lopsided peak,
    whose vertex is off by the same in both, and by less the farther it lies from a whole lag.
    """
    (top, curvature), lean, vector = vertex(cross), vertex(auto)[0], phase_steps(cross, usual)
    shift = top - lean * (1 - 3 * top.clip(-0.5, 0.5) ** 2)
    center = cross.reshape(len(cross), -1)[:, 3**usual.size // 2]
    error = np.angle(center * np.exp(1j * (vector * shift).sum(axis=1)))
    # The phase corrects the shift most in the direction in which the magnitude is least sure.
    way = np.linalg.solve(curvature, vector[..., None])[..., 0]
    shift -= way * (error / (way * vector).sum(axis=1))[:, None]
    return Peak(shift, vector, top, curvature, lean)

"""Keeping a map from spilling through a vessel's wall.

A mean that is weighted by power gives the velocity at the centroid of that power, and near a wall
the centroid lies inside the lumen. For a Gaussian blur of variance σ² and a blurred power P, it is

    c = x + σ² ∇ln P.

So each speed is carried from c back to x along its own gradient. A point is beyond the wall
where that takes the flow through zero, since blood does not slip there; where its centroid is far
away; or where its own power is well below the lumen's, even allowing for the clutter filter.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Real
from axicon._methods.simd.jit import kernel
from axicon._methods.taper import SIGMAS_PER_WIDTH
from axicon._motion.clutter import Ensemble
from axicon._motion.lattice import Line
from axicon._motion.spectrum import Spectrum

# These were fitted to simulated vessels of 4 to 8 mm, under three probes and three filters.
_FARTHEST_CENTROID = 1.5  # In σ.
_EDGE = 0.25  # The power at the wall, over the most within a window of it.
_AXIAL_BLUR, _LATERAL_BLUR = 2.0, 1.0  # In the inverses of the spectrum's whole widths.
_SLOWER = 0.6  # Blood at the wall has this much of the speed that gets through the filter there.
_AXIAL_WEIGHT = 20  # About the variance of sideways speed over that of axial speed.
# With no filter, speckle has dark spots of its own. They are never this dark over a whole window.
_EMPTY = 0.03

Mean = Callable[[NDArray[Any]], NDArray[Any]]


class Walls:
    """Corrects maps that are means over `window`, on the nodes of `lines`: z first, and x last.

    `mean` and `near` average over the window and over half of it. An image that is split into
    `n_cones` is that much coarser sideways.
    """

    def __init__(
        self,
        lines: Sequence[Line],
        spectrum: Spectrum,
        window: float,
        means: tuple[Mean, Mean],
        n_cones: int = 1,
    ) -> None:
        self._mean, self._near = means
        lateral = _LATERAL_BLUR * n_cones / (spectrum.kx[1] - spectrum.kx[0])
        blurs = [_AXIAL_BLUR / spectrum.kz_width, *[lateral] * (len(lines) - 1)]
        steps = [line.step * line.cell for line in lines]
        self._sigmas = [
            math.hypot(window, 2 * math.pi * blur) / (SIGMAS_PER_WIDTH * step)
            for blur, step in zip(blurs, steps, strict=True)
        ]
        self._reach = [max(round(window / step), 1) for step in steps]

    def __call__(
        self, velocity: NDArray[Any], phase: Real, power: Real, cells: Real, ensemble: Ensemble
    ) -> Real:
        """Return `velocity` (component, ...), whose first component is axial, with NaN past walls.

        `phase` is the turn from frame to frame, and `power` what the means were weighted with.
        `cells` is the power of the whole image in each cell, before any mean.
        """
        values = np.ascontiguousarray(velocity, np.float32)
        slopes = np.gradient(np.log(power + (power.max() * np.float32(1e-6) + np.float32(1e-37))))
        offsets = [np.float32(s) * slope for s, slope in zip(self._sigmas, slopes, strict=True)]
        share = _share(values, _carried(values, phase, power, offsets, self._sigmas))

        level, own = self._mean(cells), self._near(cells)
        lumen = _widest(np.maximum, level, self._reach)
        if ensemble.matrix is None:
            edge = _widest(np.minimum, level, [n + 1 for n in self._reach]) < _EMPTY * lumen
        else:
            slowest = _SLOWER * phase * np.sqrt(np.nan_to_num(share).clip(0, 1))
            edge = np.sqrt(ensemble.gain(slowest))
        inside = own > _EDGE * lumen * edge
        inside &= sum(offset**2 for offset in offsets) < _FARTHEST_CENTROID**2
        # Within the lumen, a flow that changes its sign is no wall.
        inside &= (share >= 0) | (own > lumen / 2) | (edge == 0)
        return np.where(inside, values * share.clip(0), np.float32(np.nan))


def _share(values: Real, carried: Real) -> Real:
    """Return the multiple of `values` that is nearest to `carried`, trusting z the most.

    Flow runs along a wall, so it keeps its direction there. Sideways speed alone is too noisy to be
    carried outward by its own gradient.
    """
    weighted = values.copy()
    weighted[0] *= _AXIAL_WEIGHT
    return np.asarray((weighted * carried).sum(axis=0) / ((weighted * values).sum(axis=0) + 1e-30))


def _widest(choose: np.ufunc, values: Real, reach: Sequence[int]) -> Real:
    """Return the greatest or least value within `reach` nodes along each axis."""
    for axis, count in enumerate(reach):
        source = np.moveaxis(values, axis, 0)
        result = source.copy(order="K")
        for shift in range(1, count + 1):
            choose(result[shift:], source[:-shift], out=result[shift:])
            choose(result[:-shift], source[shift:], out=result[:-shift])
        values = np.moveaxis(result, 0, axis)
    return values


def _carried(
    values: Real, phase: Real, power: Real, offsets: list[Real], sigmas: list[float]
) -> Real:
    """Return the values at their nodes. A plane goes to the kernel as a volume one node thick."""
    shape = (1,) * (3 - power.ndim) + power.shape
    to_centroid, scales = np.zeros((3, *shape), np.float32), np.ones(3, np.float32)
    to_centroid[-power.ndim :] = np.reshape(offsets, (-1, *shape))
    scales[-power.ndim :] = np.reciprocal(sigmas)
    phases, weights = (np.ascontiguousarray(a, np.float32).reshape(shape) for a in (phase, power))
    result = values.copy()
    sides = (part.reshape(-1, *shape) for part in (values, result))
    _carry(phases, weights, to_centroid, scales, *sides)
    return result


@kernel
def _carry(
    phase: Real, power: Real, offsets: Real, scales: Real, values: Real, result: Real
) -> None:
    """Fit a plane to the values of each node's neighbours at their centroids, and read it there.

    `offsets` (axis, ...) run from each node to its centroid, and `scales` from node to node, in σ.
    """
    depth, height, width = power.shape
    near = np.empty((26, 4 + len(values)), np.float32)
    for i in range(depth):
        for j in range(height):
            for k in range(width):
                if not np.isfinite(values[0, i, j, k]):
                    continue
                count, total = 0, 1e-30
                aa = ab = ac = bb = bc = cc = 0.0
                for p in range(max(i - 1, 0), min(i + 2, depth)):
                    for q in range(max(j - 1, 0), min(j + 2, height)):
                        for r in range(max(k - 1, 0), min(k + 2, width)):
                            apart = abs(p - i) + abs(q - j) + abs(r - k)
                            # A neighbour that has aliased says nothing of the gradient.
                            alike = abs(phase[p, q, r] - phase[i, j, k]) < np.pi
                            if not (apart and alike and np.isfinite(values[0, p, q, r])):
                                continue
                            a = (p - i) * scales[0] + offsets[0, p, q, r] - offsets[0, i, j, k]
                            b = (q - j) * scales[1] + offsets[1, p, q, r] - offsets[1, i, j, k]
                            c = (r - k) * scales[2] + offsets[2, p, q, r] - offsets[2, i, j, k]
                            weight = min(power[p, q, r] / power[i, j, k], 1.0) / apart
                            aa, ab, ac = (
                                aa + weight * a * a,
                                ab + weight * a * b,
                                ac + weight * a * c,
                            )
                            bb, bc, cc = (
                                bb + weight * b * b,
                                bc + weight * b * c,
                                cc + weight * c * c,
                            )
                            near[count, 0], near[count, 1], near[count, 2] = a, b, c
                            near[count, 3] = weight
                            for part in range(len(values)):
                                near[count, 4 + part] = (
                                    values[part, p, q, r] - values[part, i, j, k]
                                )
                            count, total = count + 1, total + weight
                # Far from the lumen all centroids lie together, and the gradient is then left at 0.
                floor = 0.001 * total
                aa, bb, cc = aa + floor, bb + floor, cc + floor
                m0, m1, m2 = bb * cc - bc * bc, ac * bc - ab * cc, ab * bc - ac * bb
                m3, m4, m5 = aa * cc - ac * ac, ab * ac - aa * bc, aa * bb - ab * ab
                scale = 1 / (aa * m0 + ab * m1 + ac * m2)
                u, v, w = offsets[0, i, j, k], offsets[1, i, j, k], offsets[2, i, j, k]
                x, y, z = (
                    m0 * u + m1 * v + m2 * w,
                    m1 * u + m3 * v + m4 * w,
                    m2 * u + m4 * v + m5 * w,
                )
                for n in range(count):
                    share = scale * near[n, 3] * (x * near[n, 0] + y * near[n, 1] + z * near[n, 2])
                    for part in range(len(values)):
                        result[part, i, j, k] -= share * near[n, 4 + part]

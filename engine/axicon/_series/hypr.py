"""HYPR, on envelopes or power: each frame is the composite of its neighbours times a weighting.

The composite has the detail and the SNR of many frames, and the weighting has one frame's timing.

References
----------
J. A. Zagzebski and C. A. Mistretta, US patent 8,111,810, 2012.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from axicon._arrays import Real
from axicon._errors import InputError
from axicon._image import Grid, spacing
from axicon._memory import require_memory
from axicon._methods.taper import SIGMAS_PER_WIDTH
from axicon._processing import Hypr, Weighting
from axicon._stopping import checkpoint

_N_PROJECTIONS = 16


def hypr(
    images: ArrayLike,
    grid: Grid,
    *,
    blur: float,
    frames: int = 16,
    weighting: Weighting = "blur",
    sampled: ArrayLike | None = None,
) -> Real:
    """Return a series of envelopes or powers, with less noise or with its gaps filled.

    Parameters
    ----------
    images
        (frame, z, x) or (frame, z, y, x) on `grid`, and never negative. NaN stays NaN.
    blur, frames, weighting
        As in `Hypr`.
    sampled
        True where each frame was measured, if it was not everywhere. The rest is ignored. A point
        that no frame of a composite measured is 0.
    """
    options, values = Hypr(frames=frames, weighting=weighting, blur=blur), np.asarray(images)
    if values.shape[1:] != grid.shape or values.dtype.kind not in "fiu":
        raise InputError(
            f"HYPR takes real frames of a {grid.shape} grid, such as Image.envelope, and these are "
            f"{values.dtype}, shaped {values.shape}."
        )
    require_memory(16 * values.size, "HYPR on this series", "Use fewer frames.")
    try:
        known = (
            None if sampled is None else np.broadcast_to(np.asarray(sampled, bool), values.shape)
        )
    except ValueError:
        raise InputError(
            f"sampled is shaped {np.asarray(sampled).shape}, not {values.shape}."
        ) from None
    values = np.where(True if known is None else known, values, 0).astype(np.float32)
    if (values < 0).any() or np.isinf(values).any():
        raise InputError("HYPR takes envelopes or powers, which are finite and never negative.")
    shares = None if known is None else list(known.astype(np.float32))
    return Composer(options, grid).series(values, shares, range(len(values)), len(values))


class Composer:
    """Applies `options`, which have their defaults, to images on `grid`."""

    def __init__(self, options: Hypr, grid: Grid) -> None:
        assert options.blur is not None
        self._options = options
        self._halves = [_half_blur(axis, options.blur) for axis in grid._axes()]
        self._rays = _rays(grid, options.blur) if options.weighting == "projection" else []

    def neighbours(self, chosen: range, length: int) -> range:
        """Return the frames of a series that the composites of `chosen` need."""
        count = min(self._options.frames, length)
        first, last = (
            min(max(n - count // 2, 0), length - count) for n in (min(chosen), max(chosen))
        )
        return range(first, last + count)

    def series(
        self, images: Real, shares: Sequence[Real] | None, chosen: range, length: int
    ) -> Real:
        """Return the frames `chosen`, given the `images` and `shares` of their neighbours."""
        if length < 2:
            raise InputError("HYPR needs two frames or more, and there is one.")
        offset = self.neighbours(chosen, length).start
        result = np.empty((len(chosen), *images.shape[1:]), np.float32)
        for place, frame in enumerate(chosen):
            checkpoint()
            near = self.neighbours(range(frame, frame + 1), length)
            part = slice(near.start - offset, near.stop - offset)
            result[place] = self(images[part], shares and shares[part], frame - near.start)
        return result

    def __call__(
        self, images: Sequence[Real] | Real, shares: Sequence[Real] | None, own: int
    ) -> Real:
        """Return one of `images`, given all. `shares` says how fully each point was sampled."""
        frame = images[own]
        total = sum(images[1:], images[0])
        if lost := np.isnan(total).any():
            frame, total = np.nan_to_num(frame), np.nansum(images, axis=0)
        if shares is None:
            share, composite = np.ones_like(frame), total / np.float32(len(images))
        else:
            # Frames of unlike brightness would leave their lines as stripes, so that is evened out.
            levels = [self._level(np.nan_to_num(a), b) for a, b in zip(images, shares, strict=True)]
            usual = np.mean(levels, axis=0)
            weight = sum(share * level for share, level in zip(shares, levels, strict=True))
            share, composite = (
                shares[own],
                usual * _over(total, weight),
            )
            if (
                np.sum(shares, axis=0).max() < 1.5
            ):  # On its own lines, the composite is then the frame itself.
                return np.asarray(composite * _over(levels[own], usual), np.float32)
        result = composite * self._weighting(frame, composite * share, share)
        return np.asarray(np.where(np.isnan(images[own]), np.nan, result) if lost else result, "f")

    def _weighting(self, frame: Real, composite: Real, share: Real) -> Real:
        if self._options.weighting == "blur":
            return _over(self._blur(frame), self._blur(composite))
        if self._options.weighting == "ratio":
            return self._level(_over(frame, composite) * share, share * (composite > 0))
        total = np.zeros(frame.size, np.float32)
        for rays in self._rays:
            checkpoint()
            sums = [np.bincount(rays, values.ravel()) for values in (frame, composite)]
            own, whole = (np.convolve(row, [1, 3, 4, 3, 1])[2:-2] for row in sums)
            total += _over(own, whole)[rays]
        return total.reshape(frame.shape) / np.float32(len(self._rays))

    def _level(self, values: Real, share: Real) -> Real:
        return _over(self._blur(values), self._blur(share))

    def _blur(self, values: Real) -> Real:
        for matrix in (*(half.T for half in self._halves), *self._halves):
            checkpoint()
            values = np.tensordot(values, matrix, (0, 0))  # Each axis in turn moves to the end.
        return values


def _over(top: Any, bottom: Any) -> Real:
    """Divide, and give 0 for a zero below."""
    return np.asarray(top / np.where(bottom > 1e-30, bottom, np.inf), np.float32)


def _half_blur(axis: NDArray[np.float64], width: float) -> Real:
    """Return (node, point). Blurring onto a few nodes, and back again, makes one Gaussian."""
    sigma = width / SIGMAS_PER_WIDTH / math.sqrt(2)
    step = max(sigma, spacing(axis, single=sigma))
    nodes = axis[0] + step * np.arange(-3, (axis[-1] - axis[0]) / step + 4)
    distance = (nodes[:, None] - axis) / sigma
    return np.asarray(np.where(np.abs(distance) < 4, np.exp(-(distance**2) / 2), 0), np.float32)


def _rays(grid: Grid, width: float) -> list[NDArray[np.intp]]:
    """Return, for each projection, the ray that each pixel lies on. Each y has its own."""
    rays, (x, y, z) = [], grid._points
    for angle in np.arange(_N_PROJECTIONS) * math.pi / _N_PROJECTIONS:
        checkpoint()
        across = x * math.cos(angle) + z * math.sin(angle)
        step = max(width / 8, float(np.ptp(across)) / 10_000)
        own = ((across - across.min()) / step).astype(np.intp)
        rays.append((own + (own.max() + 3) * np.arange(y.size).reshape(y.shape)).ravel())
    return rays

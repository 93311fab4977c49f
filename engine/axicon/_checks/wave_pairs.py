"""How well the images of two waves agree, on a small patch.

Two waves see different parts of k-space, so their speckle differs even when all is well. Here the
wave from the angle m − d is heard from c + d, and the wave from m + d is heard from c − d. Both
then see the same part, so their images agree, in phase too, wherever the array holds both windows.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Floats
from axicon._checks.patches import Patch, PatchImager
from axicon._methods.imager import read_frame
from axicon._probe import Probe

# Elements hear little from beyond this angle, and waves further apart than this share little.
_STEEPEST = math.radians(35)
_WIDEST_STEP = math.radians(10)
_FEWEST_ELEMENTS = 4
# Speckle and noise give 1 or more. Far less is the sidelobe of something outside the patch.
_LEAST_FOCUSED = 0.4


@dataclass(frozen=True)
class Comparison:
    """Pairs of waves on one patch.

    Attributes
    ----------
    products, energies
        For each pair, Σ conj(a) b over the patch, and the mean of Σ |a|² and Σ |b|².
    lags
        For each pair, how many transmits b was fired after a.
    waves
        All the waves that light the patch.
    """

    products: NDArray[np.complex128]
    energies: Floats
    lags: NDArray[np.intp]
    waves: NDArray[np.intp]

    @property
    def agreement(self) -> float:
        """1 if the images are the same, and about 0 if they have nothing in common."""
        return float(self.products.real.sum() / self.energies.sum())

    @property
    def likeness(self) -> float:
        """The agreement if each pair were put in phase."""
        return float(np.abs(self.products).sum() / self.energies.sum())

    def alike(self, least: float) -> "Comparison | None":
        """Return the pairs that have this likeness, unless they hold little of the energy."""
        kept = np.abs(self.products) >= least * self.energies
        if self.energies[kept].sum() < self.energies.sum() / 4:
            return None
        return Comparison(self.products[kept], self.energies[kept], self.lags[kept], self.waves)

    def steady_motion(self) -> tuple[float, float]:
        """Return the phase step for each transmit that fits best, and the agreement without it."""
        # Of steps that the lags cannot tell apart, the smallest is taken.
        reach = math.pi / np.gcd.reduce(self.lags)
        steps = np.linspace(-reach, reach, 32 * np.abs(self.lags).max() + 1)
        fits = (np.exp(-1j * np.outer(steps, self.lags)) @ self.products).real
        turned = self.products * np.exp(-1j * steps[fits.argmax()] * self.lags)
        step = steps[fits.argmax()] + turned.imag @ self.lags / (np.abs(turned) @ self.lags**2)
        return float(step), float(fits.max() / self.energies.sum())


class Waves:
    """One frame's echoes of the waves that `transmits` fire, each with its pulse's sign."""

    def __init__(
        self, imager: PatchImager, frame: NDArray[Any], transmits: list[int], signs: list[float]
    ) -> None:
        self._imager, self._frame, self._transmits, self._signs = imager, frame, transmits, signs
        self._read: dict[int, NDArray[Any]] = {}

    def channels(self, wave: int) -> NDArray[Any]:
        """Return a wave's (element, sample), in a form that the kernel is compiled for."""
        if wave not in self._read:
            self._read[wave] = read_frame(self._frame, self._transmits[wave])
        return self._read[wave]

    def conjugate(self) -> "Waves":
        """Return the same I/Q with the other sign of Q."""
        return Waves(self._imager, np.conjugate(self._frame), self._transmits, self._signs)

    def compare(self, patch: Patch, delays: Floats, speed_ratio: float = 1) -> Comparison | None:
        """Return how pairs of waves agree if these are their `delays` (wave, element)."""
        imager, found = self._imager, []
        if speed_ratio != 1:
            imager, patch = imager.scaled(patch, speed_ratio)
        lit, directions = _waves_that_light(patch, imager.speed * delays, imager.setup.probe)
        pairs = _spread_pairs(directions)
        arrivals = {n: imager.arrivals(patch.points, delays[lit[n]]) for n in set().union(*pairs)}
        for a, b in pairs:
            if (windows := _windows(patch, (directions[b] - directions[a]) / 2)) is None:
                continue
            (first, one), (second, other) = (
                imager.image(self.channels(lit[n]), window, patch.points, arrivals[n])
                for n, window in zip((a, b), windows, strict=True)
            )
            energy = (np.vdot(first, first) + np.vdot(second, second)).real
            if _LEAST_FOCUSED * (one + other).sum() < energy < math.inf:
                sign = self._signs[lit[a]] * self._signs[lit[b]]
                lag = self._transmits[lit[b]] - self._transmits[lit[a]]
                found.append((sign * np.vdot(first, second), energy / 2, lag))
        if not found:
            return None
        products, energies, lags = map(np.array, zip(*found, strict=True))
        return Comparison(products, energies, lags, lit)

    def stillness(self, later: "Waves", patch: Patch, wave: int, delays: Floats) -> float:
        """Return how one wave's image of a patch agrees with the same in a later frame."""
        if (windows := _windows(patch, np.zeros(patch.angles.shape[1]))) is None:
            return 0.0
        imager, points = self._imager, patch.points
        arrivals = imager.arrivals(points, delays)
        first, _ = imager.image(self.channels(wave), windows[0], points, arrivals)
        agreements = []
        for periods in (0, -1, 1):
            times = arrivals + periods / imager.frequency
            second, _ = imager.image(later.channels(wave), windows[0], points, times)
            energy = (np.vdot(first, first) + np.vdot(second, second)).real
            agreements.append(float(2 * np.vdot(first, second).real / energy))
        # An echo that comes a whole period later has the same phase, and has moved all the same.
        return agreements[0] if agreements[0] == max(agreements) else 0.0


def _waves_that_light(patch: Patch, lags: Floats, probe: Probe) -> tuple[NDArray[np.intp], Floats]:
    """Return the waves that light a patch, in order of their directions there, and those.

    `lags` are their delays as distances.
    """
    paths = patch.distances + lags
    # The first wavelet gives the direction. Outside a beam, it comes from the aperture's end.
    row, column = np.divmod(feet := paths.argmin(axis=1), probe.n_x)
    inside = (column > 0) & (column < probe.n_x - 1)
    if probe.n_y > 1:
        inside &= (row > 0) & (row < probe.n_y - 1)
    lit = np.flatnonzero(inside)
    lit = lit[np.isfinite(paths[lit, feet[lit] - 1] + paths[lit, feet[lit] + 1])]
    lit = lit[np.lexsort(patch.angles[feet[lit]].T)]
    return lit, patch.angles[feet[lit]]


def _spread_pairs(directions: Floats) -> list[tuple[int, int]]:
    """Return up to six pairs: four that span the directions, and two of neighbours.

    Slow motion shows only between waves that are far apart, and fast motion between neighbours.
    """
    if (last := len(directions) - 1) < 1:
        return []
    step = np.ptp(directions, axis=0).max() / last
    gap = max(min(round(last / 4), int(_WIDEST_STEP / max(step, 1e-6))), 1)
    starts = (round(quarter * (last - gap) / 3) for quarter in range(4))
    neighbours = {(n, n + 1) for n in (last // 4, last - 1 - last // 4)}
    return sorted({(n, n + gap) for n in starts} | neighbours)


def _windows(patch: Patch, apart: Floats) -> Floats | None:
    """Return two receive windows (2, element), at c + `apart` and c − `apart`, if they fit."""
    ahead = patch.angles[patch.distances.argmin()]
    low = np.maximum(patch.angles.min(axis=0), ahead - _STEEPEST) + np.abs(apart)
    high = np.minimum(patch.angles.max(axis=0), ahead + _STEEPEST) - np.abs(apart)
    if (half := min(patch.half_window, (high - low).min() / 2)) < patch.half_window / 3:
        return None
    middle = np.minimum(np.maximum(ahead, low + half), high - half)
    offsets = patch.angles - np.array([[middle + apart], [middle - apart]])
    windows: Floats = np.maximum(1 - (offsets**2).sum(axis=2) / half**2, 0)
    return windows if np.count_nonzero(windows) >= 2 * _FEWEST_ELEMENTS else None

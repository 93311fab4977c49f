"""The true shift in a few patches of an ensemble, to judge the Doppler phase by.

The phase repeats with every half wavelength of axial shift, but the speckle's envelope does not.
So the peak of a patch's cross-correlation says which cycle the phase is in.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft

from axicon._arrays import Floats, Indices, Real
from axicon._motion.autocorrelation import usual
from axicon._motion.clutter import Ensemble
from axicon._motion.extent import Span
from axicon._motion.lattice import Line
from axicon._motion.peak import POWER, refined

_SIDES = 32, 16  # Points along z, and along each other axis.
_N_PATCHES, _N_PAIRS = 8, 4


@dataclass(frozen=True)
class Patches:
    """The patches whose speckle matches from frame to frame.

    Attributes
    ----------
    shift
        (patch, axis), in m a frame.
    phase
        K·shift, in radians. Doppler aliases where it is beyond ±π.
    evidence
        The logarithm of how much likelier that cycle is than the one within ±π.
    sideways
        The sideways shift times the RMS width of Kx, in radians.
    wavenumber
        Their usual |K| in rad/m, if there are any.
    scatter
        Cramér and Rao's bound on the error of a window's sideways shift, in m.
    """

    shift: Floats
    phase: Floats
    evidence: Floats
    sideways: Floats
    wavenumber: float | None
    scatter: float

    @property
    def wrapped(self) -> Floats:
        """The phase as Doppler sees it."""
        return np.asarray((self.phase + np.pi) % (2 * np.pi) - np.pi)


class PatchProbe:
    """Picks strong patches within `spans` of images on `lines`, whose usual K is `carriers`."""

    def __init__(
        self, lines: Sequence[Line], spans: Sequence[Span], carriers: Floats, window: float
    ) -> None:
        self._window = window
        self._lines, self._steps = lines, np.array([line.step for line in lines])
        self._usual = carriers * self._steps
        sides = [_SIDES[0], *[_SIDES[1]] * (len(lines) - 1)]
        self._sides = [min(side, line.points.size) for side, line in zip(sides, lines, strict=True)]
        self.inside = [_nodes_within(*pair) for pair in zip(lines, spans, strict=True)]
        tapers = np.ix_(*(np.sin(np.pi * (np.arange(n) + 0.5) / n) for n in self._sides))
        self._taper = np.asarray(math.prod(tapers), np.float32)
        self._energy = float((self._taper**2).sum())
        self._area = self._energy**2 / float((self._taper**4).sum())
        self._axes = tuple(range(-len(lines), 0))
        self._overlap = self._lags(np.abs(scipy.fft.fftn(self._taper)) ** 2).real
        self._overlap /= self._overlap.max()
        self._searched = np.ones(self._sides, np.bool_)
        for lag, side in zip(np.ix_(*map(np.arange, self._sides)), self._sides, strict=True):
            self._searched &= np.abs(lag - side // 2) <= min(side // 4, (side - 3) // 2)

    def __call__(self, ensemble: Ensemble, power: Real, wanted: Sequence[float] | None) -> Patches:
        """`power` is on the nodes. One patch lies at the point `wanted`, if there is one."""
        corners = self._corners(power, wanted)
        cut = [
            ensemble.signals[
                :, *(slice(c, c + n) for c, n in zip(corner, self._sides, strict=True))
            ]
            for corner in corners
        ]
        earlier, later = ensemble.some_pairs(cut, _N_PAIRS)
        earlier, later = (
            scipy.fft.fftn(side * self._taper, axes=self._axes) for side in (earlier, later)
        )
        own = (earlier.real**2 + earlier.imag**2).sum(axis=0)
        energy = np.sqrt(own.mean(axis=self._axes, dtype=np.float64))
        energy *= np.sqrt((np.abs(later) ** 2).sum(axis=0).mean(axis=self._axes, dtype=np.float64))
        scale = np.expand_dims(energy + 1e-300, self._axes) * self._overlap
        cross, auto = (
            self._lags(part) / scale for part in ((earlier.conj() * later).sum(axis=0), own)
        )

        heights = (np.abs(cross) * self._searched).reshape(len(cross), -1)
        peaks = np.column_stack(np.unravel_index(heights.argmax(axis=1), self._sides))
        middle = np.array(self._sides) // 2
        cross, auto = _around(cross, peaks), auto[:, *(slice(n - 1, n + 2) for n in middle)]
        peak = refined(cross, auto, self._usual)
        shift, vector, offset = peaks - middle + peak.shift, peak.vector, peak.vertex
        phase = (vector * shift).sum(axis=1)

        # The envelope's own reading of that phase, and its variance from so many speckles.
        rough = (vector * (peaks - middle + offset - peak.lean)).sum(axis=1)
        match = heights.max(axis=1)
        # Between whole lags, the peak is higher than any of them.
        lift = np.einsum("pi,pij,pj->p", offset, peak.curvature, offset) / 2
        match = ((match**POWER + lift) ** (1 / POWER)).clip(1e-3, 1)
        curvature = peak.curvature / (POWER * match**POWER)[:, None, None]
        count = self._area * np.sqrt(np.linalg.det(curvature / np.pi)) + 1
        count *= math.sqrt(len(earlier))  # Neighbouring pairs share much of their speckle.
        spread = (vector * np.linalg.solve(curvature, vector[..., None])[..., 0]).sum(axis=1)
        variance = spread * np.maximum(1 - match**2, 0.04) / (count * match**2)
        wrapped = np.angle(np.exp(1j * phase))
        evidence = ((rough - wrapped) ** 2 - (rough - phase) ** 2) / (2 * variance)
        # A clutter filter makes even noise match a little from frame to frame.
        least = np.maximum(np.sqrt(9 / (count + 9)), 0.4)
        found = (match > least + (1 - least) * abs(ensemble.noise[0])) & np.isfinite(evidence)
        found &= energy / (len(earlier) * self._energy) > ensemble.rounding
        wavenumber = usual(np.linalg.norm(vector / self._steps, axis=1), found)
        spreads = np.sqrt(np.einsum("pii->pi", curvature))
        count = (
            np.hypot(1, 0.85 * self._window / self._steps * spreads).prod(axis=1)
            * ensemble.noise[1]
        )
        sideways = (match**-2 - 1) / (2 * count) * np.linalg.inv(curvature)[:, -1, -1]
        turn = np.linalg.norm((shift * spreads)[:, 1:], axis=1)
        shift *= self._steps
        scatter = float(np.median(np.sqrt(sideways))) * self._steps[-1]
        return Patches(
            shift[found], phase[found], evidence[found], turn[found], wavenumber, scatter
        )

    def _corners(self, power: Real, wanted: Sequence[float] | None) -> Indices:
        part = power[np.ix_(*self.inside)]
        strong = np.flatnonzero(part >= part.max() / 10)
        strong = strong if strong.size else np.zeros(1, np.intp)
        picked = {int((n + 0.5) / _N_PATCHES * 0.97 * strong.size) for n in range(_N_PATCHES)}
        nodes = np.unravel_index(strong[sorted(picked)], part.shape)
        corners = []
        for axis, (line, side) in enumerate(zip(self._lines, self._sides, strict=True)):
            places = line.nodes[self.inside[axis][nodes[axis]]]
            places = np.append(places, wanted[axis]) if wanted else places
            first = np.rint((places - line.points[0]) / line.step - side / 2).astype(np.intp)
            corners.append(first.clip(0, line.points.size - side))
        return np.column_stack(corners)

    def _lags(self, spectrum: Floats) -> Floats:
        return np.asarray(
            scipy.fft.fftshift(scipy.fft.ifftn(spectrum, axes=self._axes), self._axes)
        )


def _around(lags: Floats, peaks: Indices) -> Floats:
    """Return the three lags along each axis about each patch's peak."""
    return np.stack(
        [
            one[*(slice(n - 1, n + 2) for n in at)]
            for one, at in zip(lags, peaks.clip(1), strict=True)
        ]
    )


def _nodes_within(line: Line, span: Span) -> Indices:
    """Return the nodes whose cells reach into a span, or else the nearest."""
    outside = np.abs(line.nodes - np.clip(line.nodes, *span))
    return np.flatnonzero(outside <= max(line.step * line.cell / 2, outside.min()) + 1e-9)

"""Scan conversion of focused beams: each line is blended into its neighbours in the same sweep.

A frame may hold several sweeps, as at several steering angles. Each then covers the field once, and
the image is their sum.
"""

from typing import NamedTuple

import numpy as np

from axicon._arrays import Floats
from axicon._methods.problem import Problem
from axicon._methods.waves import FocusedBeam, PlaneWave, Ray
from axicon._stopping import checkpoint

_LONE_LINE_WAVELENGTHS = 2
# In wavelengths: where lines are put in order, how far apart two lines are at the least, and how
# far rounded delays can move a line.
_AHEAD = 100
_APART = 1 / 20
_SLACK = 1 / 4
# An aperture moves by whole elements, which can turn a line this far from its neighbour, in rad.
_TURN = 0.05


class _Sweep(NamedTuple):
    """`lines` run from left to right. Each is the waves that are fired along it."""

    lines: list[list[int]]
    is_regular: bool


class ScanLines:
    """The lines of a problem's focused beams."""

    def __init__(self, problem: Problem) -> None:
        setup, self._grid, self._wavelength = problem.setup, problem.grid, problem.setup.wavelength
        self._axes = _axes(problem)
        self._neighbours: dict[int, list[Ray]] = {}
        self._gains: dict[int, Floats] = {}
        reach = problem.n_samples / setup.sampling_frequency * setup.sound_speed / 2
        for lines, is_regular in _sweeps(self._axes, self._wavelength, reach):
            for place, line in enumerate(lines):
                beside = [lines[n][0] for n in (place - 1, place + 1) if 0 <= n < len(lines)]
                self._neighbours |= {wave: [self._axes[n] for n in beside] for wave in line}
            if not is_regular:  # Where lines overlap, they share the gain of one.
                waves, usual = [wave for line in lines for wave in line], min(map(len, lines))
                total = sum(map(self.mask, waves), np.zeros(self._grid.shape))
                self._gains |= dict.fromkeys(waves, usual / np.maximum(total, usual))

    def __contains__(self, wave: int) -> bool:
        return wave in self._axes

    def mask(self, wave: int) -> Floats:
        """Return 1 on a beam's axis, falling to 0 on the next beam's on each side."""
        checkpoint()
        x, z, axis = self._grid.x, self._grid.z[:, None], self._axes[wave]
        own = axis.across(x, z)
        gaps = [np.abs(own - other.across(x, z)) for other in self._neighbours[wave]] or [
            np.full(own.shape, _LONE_LINE_WAVELENGTHS * self._wavelength)
        ]
        share = np.abs(own) / (np.where(own < 0, gaps[0], gaps[-1]) + 1e-12)
        mask = np.maximum(1 - share, 0) * (axis.along(x, z) >= 0)
        return np.asarray(mask * self._gains[wave] if wave in self._gains else mask)


def _axes(problem: Problem) -> dict[int, Ray]:
    """Return each line's axis, by the number of its wave."""
    waves, width = problem.waves, 2 * problem.setup.probe.positions[-1, 0]
    axes = {n: wave.axis for n, wave in enumerate(waves) if isinstance(wave, FocusedBeam)}
    for index, wave in enumerate(waves if axes else ()):
        # At the array's ends, a line has so few elements that its front passes for a plane.
        left, right = wave.edges
        if isinstance(wave, PlaneWave) and right.x - left.x < width / 4:
            axes[index] = Ray((left.x + right.x) / 2, (left.z + right.z) / 2, wave.direction)
    return axes


def _sweeps(axes: dict[int, Ray], wavelength: float, reach: float) -> list[_Sweep]:
    """Return as few sweeps as can be, whose own lines do not cross within `reach`.

    Of the ways to make that few, the one with the nearest neighbours is taken. That is an
    assignment of right neighbours to lines.
    """
    if not axes:
        return []
    from scipy.optimize import linear_sum_assignment  # It is slow to import.

    waves, rays = np.array(list(axes)), list(axes.values())
    x, z, angle = np.array(rays).T
    # Row i holds how far each line lies to the right of line i.
    near, ahead, last = (
        np.array([ray.across(x + d * np.sin(angle), z + d * np.cos(angle)) for ray in rays])
        for d in (0.0, _AHEAD * wavelength, max(reach, _AHEAD * wavelength))
    )
    turns = np.abs(angle - angle[:, None])
    is_clear = (np.minimum(near, last) > -_SLACK * wavelength) & (turns < np.pi / 2)
    may_follow = (ahead > _APART * wavelength) & (is_clear | (turns < _TURN))
    # A line may be fired again, as for another focal depth or with the inverse pulse.
    firsts = ((np.abs(ahead) <= _APART * wavelength) & (turns < _TURN)).argmax(axis=1)
    pairs = np.ix_(kept := np.unique(firsts), kept)
    gaps = (near**2 + ahead**2)[pairs]
    costs = np.where(may_follow[pairs], gaps, kept.size * gaps.max() + 1e-12)
    assigned = zip(*(kept[side] for side in linear_sum_assignment(costs)), strict=True)
    following = {left: right for left, right in assigned if may_follow[left, right]}

    sweeps = []
    for start in sorted(set(kept) - set(following.values())):
        order = [start]
        while order[-1] in following:
            order.append(following.pop(order[-1]))
        lines = [waves[firsts == first].tolist() for first in order]
        is_even = len(set(map(len, lines))) == 1
        never_cross = (np.minimum(near, last)[order[:-1], order[1:]] > -_APART * wavelength).all()
        sweeps.append(_Sweep(lines, bool(is_even and never_cross)))
    # Lines that all but coincide may follow each other round, and then each stands alone.
    return sweeps + [_Sweep([waves[firsts == first].tolist()], True) for first in following]

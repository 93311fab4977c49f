"""Scan conversion of focused beams: each line is blended into its neighbours in the same sweep.

A frame may hold several sweeps, as at several steering angles or focal depths. Each then covers the
field once, and the image is their sum.
"""

import numpy as np

from axicon._arrays import Floats
from axicon._methods.problem import Problem
from axicon._methods.waves import FocusedBeam, Ray

_LONE_LINE_WAVELENGTHS = 2
# In wavelengths: where lines are put in order, how far apart two lines are at the least, and how
# far rounded delays can move a line.
_AHEAD = 100
_APART = 1 / 20
_SLACK = 1 / 4
# How far rounded delays can turn a line, in radians.
_TURN = 0.01


class ScanLines:
    """The lines of a problem's focused beams."""

    def __init__(self, problem: Problem) -> None:
        self._grid, self._wavelength = problem.grid, problem.setup.wavelength
        beams = {n: w.axis for n, w in enumerate(problem.waves) if isinstance(w, FocusedBeam)}
        self._axes, lines = beams, list(dict.fromkeys(beams.values()))
        reach = problem.n_samples / problem.setup.sampling_frequency * problem.setup.sound_speed / 2
        self._neighbours: dict[Ray, list[Ray]] = {line: [] for line in lines}
        for left, right in _links(lines, self._wavelength, reach):
            self._neighbours[lines[right]].insert(0, lines[left])
            self._neighbours[lines[left]].append(lines[right])

    def mask(self, wave: int) -> Floats:
        """Return 1 on a beam's axis, falling to 0 on the next beam's on each side."""
        x, z, axis = self._grid.x, self._grid.z[:, None], self._axes[wave]
        own = axis.across(x, z)
        gaps = [np.abs(own - other.across(x, z)) for other in self._neighbours[axis]] or [
            np.full(own.shape, _LONE_LINE_WAVELENGTHS * self._wavelength)
        ]
        share = np.abs(own) / (np.where(own < 0, gaps[0], gaps[-1]) + 1e-12)
        return np.asarray(np.maximum(1 - share, 0) * (axis.along(x, z) >= 0))


def _links(lines: list[Ray], wavelength: float, reach: float) -> list[tuple[int, int]]:
    """Return each line with the next on its right, in as few sweeps as can be.

    The lines of a sweep do not cross within `reach`. Of the ways to make that few sweeps, the one
    with the nearest neighbours is taken. That is an assignment of right neighbours to lines.
    """
    if len(lines) < 2:
        return []
    from scipy.optimize import linear_sum_assignment  # It is slow to import.

    x, z, angle = np.array(lines).T
    far = max(reach, _AHEAD * wavelength)
    # Row i holds how far each line lies to the right of line i.
    near, ahead, last = (
        np.array([line.across(x + d * np.sin(angle), z + d * np.cos(angle)) for line in lines])
        for d in (0.0, _AHEAD * wavelength, far)
    )
    slack = _SLACK * wavelength
    may_follow = (ahead > _APART * wavelength) & (near > -slack) & (last > -slack - _TURN * far)
    may_follow &= np.abs(angle - angle[:, None]) < np.pi / 2
    gaps = near**2 + ahead**2
    costs = np.where(may_follow, gaps, len(lines) * gaps.max() + 1e-12)
    pairs = zip(*linear_sum_assignment(costs), strict=True)
    return [(int(left), int(right)) for left, right in pairs if may_follow[left, right]]

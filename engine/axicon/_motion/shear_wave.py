"""Shear-wave speed by time of flight, and Young's modulus.

The phase from each frame to the next gives the tissue's axial motion over time. Correlating that
between places one window apart gives the wave's delay along x and along z, and so its speed c in
any direction. In an elastic, incompressible medium of density ρ, E = 3ρc².
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._motion.autocorrelation import is_strong
from axicon._motion.clutter import Ensemble
from axicon._motion.lattice import Line
from axicon._motion.method import Estimate, Task
from axicon._motion.window import Window

_SPEEDS = (0.5, 20.0)
_LEAST_CORRELATION = 0.75
_LEAST_PHASE = 1e-4  # Motion below this, in radians a frame, is float32's rounding.


class ShearWave:
    def __init__(self, task: Task) -> None:
        self._task, self._window = task, Window(task.lattice, task.window / 2)

    def __call__(self, ensemble: Ensemble) -> Estimate:
        task, lattice, cadence = self._task, self._task.lattice, ensemble.cadence
        run = max(cadence.runs, key=len)
        frames = ensemble.signals[run.start : run.stop, :-1]
        cells = lattice.shape[0], lattice.z.cell, lattice.shape[1], lattice.x.cell
        lagged = self._window(
            np.stack(
                [(b * a.conj()).reshape(cells).sum(axis=1).sum(axis=2) for a, b in pairwise(frames)]
            )
        )
        phase = np.angle(lagged)
        phase -= phase.mean(axis=0)  # A steady drift is no wave.

        (slowness_z, match_z, within_z), (slowness_x, match_x, within_x) = (
            self._slowness(phase, axis, line, cadence.interval)
            for axis, line in ((1, lattice.z), (2, lattice.x))
        )
        slowness, match = np.hypot(slowness_x, slowness_z), np.minimum(match_x, match_z)
        power = np.abs(lagged).mean(axis=0)
        seen = is_strong(power, task.threshold) & (phase.std(axis=0) > _LEAST_PHASE)
        seen &= match > _LEAST_CORRELATION
        within = within_x & within_z & (slowness > 1 / _SPEEDS[1])
        speed = 1 / np.where(seen & within, slowness, np.nan)
        assert task.motion.density is not None
        modulus = 3 * task.motion.density * speed**2
        match = np.where(within_x & within_z, match, 0)
        fields = {"shear_speed": speed, "youngs_modulus": modulus, "correlation": match}
        return Estimate(fields, power, out_of_range=seen & ~within)

    def _slowness(
        self, motion: NDArray[Any], axis: int, line: Line, interval: float
    ) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """Return the delay a metre along an axis, its correlation, and where it is a true peak."""
        nodes, count = line.nodes, len(motion)
        half = max(round(self._task.window / (2 * line.step * line.cell)), 1)
        ends = [np.clip(np.arange(nodes.size) + side, 0, nodes.size - 1) for side in (-half, half)]
        first, second = (motion.take(end, axis) for end in ends)
        baseline = np.expand_dims(nodes[ends[1]] - nodes[ends[0]], 2 - axis)

        reach = max(min(math.ceil(baseline.max() / (_SPEEDS[0] * interval)), count // 2), 1)
        lags = np.arange(-reach, reach + 1)
        match = np.stack([self._correlation(first, second, lag) for lag in lags])
        # A steady vibration matches again a period later, so the shorter delay is preferred.
        peak = (match * (1 - 0.1 * np.abs(lags) / reach)[:, None, None]).argmax(axis=0)
        inside = np.clip(peak, 1, 2 * reach - 1)
        before, best, after = np.take_along_axis(match, inside + np.arange(-1, 2)[:, None, None], 0)
        past = np.clip((after - before) / np.maximum(4 * best - 2 * (before + after), 1e-9), -2, 2)
        return (lags[inside] + past) * interval / baseline, best, peak == inside

    def _correlation(self, first: NDArray[Any], second: NDArray[Any], lag: int) -> NDArray[Any]:
        """Return Pearson's coefficient over the times that both have, with `second` `lag` later."""
        count = len(first) - abs(lag)
        a, b = first[max(-lag, 0) :][:count], second[max(lag, 0) :][:count]
        sum_a, sum_b = a.sum(axis=0), b.sum(axis=0)
        moments = [
            np.einsum("tzx,tzx->zx", p, q) - sum_p * sum_q / count
            for p, q, sum_p, sum_q in (
                (a, b, sum_a, sum_b),
                (a, a, sum_a, sum_a),
                (b, b, sum_b, sum_b),
            )
        ]
        cross, own_a, own_b = self._window(np.stack(moments))
        return np.asarray(cross / np.sqrt(np.maximum(own_a * own_b, 1e-30)))

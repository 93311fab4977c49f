"""Displacement, axial strain and strain rate.

Speckle is tracked from each frame to the next, and the shifts at each place are added. Strain is
∂uz/∂z, the slope of a line fitted within the window, and is negative in compression.
"""

import numpy as np

from axicon._motion.clutter import Ensemble
from axicon._motion.method import Estimate, Task
from axicon._motion.tracking import SpeckleTracking


class Strain:
    def __init__(self, task: Task) -> None:
        self._tracking = SpeckleTracking(task)
        self._depths = task.lattice.z.nodes[:, None]
        self._least_spread = (task.window / 8) ** 2

    def __call__(self, ensemble: Ensemble) -> Estimate:
        frames, times = ensemble.signals, ensemble.cadence.times
        steps = [
            self._tracking.shift(frames[n : n + 1], frames[n + 1 : n + 2], 1, ensemble)
            for n in range(len(frames) - 1)
        ]
        ux, uz = (np.sum([step.fields[name] for step in steps], axis=0) for name in ("ux", "uz"))

        known, z = np.isfinite(uz), self._depths
        u = np.where(known, uz, 0)
        count, *sums = self._tracking.window(np.stack([known, known * z, known * z**2, u, u * z]))
        mean_z, mean_zz, mean_u, mean_uz = sums / np.where(known, count, np.nan)
        spread = mean_zz - mean_z**2
        strain = (mean_uz - mean_u * mean_z) / np.where(spread > self._least_spread, spread, np.nan)
        fields = {
            "ux": ux,
            "uz": uz,
            "strain": strain,
            "strain_rate": strain / (times[-1] - times[0]),
            "correlation": np.min([step.fields["correlation"] for step in steps], axis=0),
        }
        lost = np.any([np.asarray(step.out_of_range) for step in steps], axis=0)
        return Estimate(fields, steps[0].power, out_of_range=lost)

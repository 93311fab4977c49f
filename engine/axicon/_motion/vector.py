"""Velocity vectors, from Doppler components along several directions of one image.

Windows over kx split the image's k-space into cones. In each cone c the phase from one frame to
the next is φc = −Kc·v T, where Kc is the cone's mean wave vector at that place. Two or more of
these give v, by least squares weighted with each cone's coherent power.

References
----------
J.-y. Lu and J. Cheng, US patent 7,957,609, 2011, example M and claims 2 and 32 to 34.
"""

import math

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from axicon._methods.taper import raised_cosine
from axicon._methods.threads import Crew
from axicon._motion.autocorrelation import Autocorrelation, has_signal, unit, wave_vector
from axicon._motion.clutter import Ensemble
from axicon._motion.method import Estimate, Task
from axicon._motion.splitter import Splitter
from axicon._motion.walls import Walls
from axicon._motion.window import Window

# With less spread than this between the cones, in radians, vx is noise.
_LEAST_SPREAD = 0.005
_MOST_CONES = 16


class VectorDoppler:
    def __init__(self, task: Task) -> None:
        self._task, cones = task, _cones(task)
        self._crew = Crew([Splitter(cones) for _ in task.crew.tools])
        self._window = Window(task.lattice, task.window)
        self._near = Window(task.lattice, task.window / 2)
        lattice, means = task.lattice, (self._window, self._near)
        self._walls = Walls(
            (lattice.z, lattice.x), lattice.spectrum, task.window, means, len(cones)
        )

    def __call__(self, ensemble: Ensemble) -> Estimate:
        task, window = self._task, self._window
        cells = Autocorrelation.of(ensemble, task.lattice, self._crew)
        # Each cone has its own speckle, and so weights a gradient of vz in its own way. That would
        # read as vx. So the phase that all cones share nearby is taken out before the average, and
        # its own average is put back after. The wave vectors go the same way, to stay in step.
        total = cells.lagged.sum(axis=1, keepdims=True)
        own, whole = window(cells.lagged * unit(self._near(total)).conj()), window(total)
        apart = own * unit(own.sum(axis=1, keepdims=True)).conj()
        # The cones then also alias as one, and not each at its own speed.
        phases = np.angle(whole[0]) + np.angle(apart[0])
        kx, kz = wave_vector(apart * unit(whole), task.lattice)

        weights = np.abs(own[0]).astype(np.float64)
        weights /= weights.sum(axis=0) + 1e-300
        xx, xz, zz, x, z = (
            (weights * a * b).sum(axis=0)
            for a, b in ((kx, kx), (kx, kz), (kz, kz), (kx, phases), (kz, phases))
        )
        determinant = xx * zz - xz**2
        power = window(cells.power.sum(axis=0))
        found = has_signal(power, whole[0, 0], ensemble, window, task.threshold)
        found &= determinant > (_LEAST_SPREAD * (xx + zz)) ** 2
        scale = -1 / np.where(found, determinant * ensemble.cadence.interval, np.nan)
        velocity = np.stack([xx * z - xz * x, zz * x - xz * z]) * scale
        phase = np.angle(whole[0, 0])
        vz, vx = self._walls(velocity, phase, power, cells.unsplit, ensemble)
        found = np.isfinite(vx)
        wavenumber = np.hypot(*((weights * k).sum(axis=0) for k in (kx, kz)))
        fields = {"vx": vx, "vz": vz, "power": power}
        return Estimate(fields, power, np.where(found, phase, np.nan), wavenumber)


def _cones(task: Task) -> NDArray[np.float32]:
    """Return overlapping windows (direction, kx) whose squares sum to one."""
    spectrum, line = task.lattice.spectrum, task.lattice.x
    width, period = spectrum.kx[1] - spectrum.kx[0], 2 * math.pi / line.step
    # Each point's own part of the spectrum must fall in more than two cones.
    count = task.motion.directions or min(
        max(round(2.6 * width / (spectrum.kx_local or width)), 3), _MOST_CONES
    )
    kx = scipy.fft.fftfreq(line.points.size, 1 / period)
    offsets = (kx - spectrum.kx_center + period / 2) % period - period / 2
    place = np.clip((offsets / width + 0.5) * count - 0.5, 0, count - 1)
    shares = raised_cosine(1 - np.abs(place - np.arange(count)[:, None]))
    # The spectrum is periodic, and a hard edge where it wraps would ring along x.
    fade = raised_cosine((period / 2 - np.abs(offsets)) / (0.1 * period))
    return np.asarray(np.sqrt(shares) * fade, np.float32)

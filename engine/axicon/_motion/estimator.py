"""From one ensemble's echoes to its fields, on a lattice of their own."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Samples
from axicon._errors import InputError
from axicon._image import Grid
from axicon._memory import require_memory
from axicon._methods.threads import Crew, one_blas_thread
from axicon._motion.clutter import ClutterFilter
from axicon._motion.doppler import ColorDoppler, PowerDoppler
from axicon._motion.extent import mapped_extent
from axicon._motion.grating_lobes import Passband
from axicon._motion.lattice import Lattice
from axicon._motion.method import Fields, Method, Task
from axicon._motion.options import Motion
from axicon._motion.review import Review
from axicon._motion.shear_wave import ShearWave
from axicon._motion.spectral import SURROUNDINGS, SpectralDoppler
from axicon._motion.spectrum import Spectrum
from axicon._motion.strain import Strain
from axicon._motion.timing import Cadence, Times
from axicon._motion.tracking import SpeckleTracking
from axicon._motion.vector import VectorDoppler
from axicon._reconstruct import Reconstructor
from axicon._stopping import checkpoint

# Each mode's method, and how many nodes it needs across a window.
_METHODS: dict[str, tuple[Callable[[Task], Method], float]] = {
    "color": (ColorDoppler, 3),
    "power": (PowerDoppler, 2),
    "vector": (VectorDoppler, 3),
    "tracking": (SpeckleTracking, 3),
    "strain": (Strain, 3),
    "shear_wave": (ShearWave, 4),
    "functional": (PowerDoppler, 2),
}
_MAX_NODES = 4096
# Tracking fits a peak between points. A band that is cut short has its energy at its top, and so
# needs as much room there as a whole one.
_TRACKING_STRETCH = 1.55


class Estimator:
    """Measures `motion`, which has its defaults, in the part of `imaging`'s grid that it asks for.

    Attributes
    ----------
    extent
        The box that is mapped: (least x, greatest x), and the same in z.
    covered
        The same, or the gate's place in a mode that maps nothing.
    """

    def __init__(self, motion: Motion, imaging: Reconstructor, passband: Passband) -> None:
        setup, gate = imaging.setup, motion.gate
        self.motion, self._persistence = motion, imaging._options.persistence
        self.passband = passband
        self.extent = mapped_extent(motion, imaging.grid)
        spans = [] if motion.mode == "spectral" else [self.extent]
        if gate:
            reach = gate.size / 2 + SURROUNDINGS * setup.wavelength
            spans.append(((gate.x - reach, gate.x + reach), (gate.z - reach, gate.z + reach)))
        x, z = ((min(axis)[0], max(end for _, end in axis)) for axis in zip(*spans, strict=True))

        method, per_window = _METHODS.get(motion.mode, (None, 1))
        window = motion.window or 0.0
        margin = max(window, 2 * setup.wavelength) + (motion.search or 0.0)
        box = (
            (x[0] - margin, x[1] + margin),
            (max(z[0] - margin, setup.wavelength), max(z[1], 0) + margin),
        )
        spectrum = Spectrum.of(setup, passband.band, passband.aperture, box)
        if motion.search:
            spectrum = replace(spectrum, stretch=max(spectrum.stretch, _TRACKING_STRETCH))
        lattice = Lattice.over(x, z, spectrum, margin=margin, cell=window / per_window)
        self.lattice = lattice
        _check_size(lattice, lattice.grid, motion)
        self._reconstructor = imaging._onto(
            lattice.grid, band=passband.band, aperture=passband.aperture
        )
        task = Task(setup, motion, lattice, Crew([None] * imaging._threads))
        self._method = method(task) if method else None
        self._gate = SpectralDoppler(task) if gate else None
        # A gate's surroundings are measured, but nobody is shown them.
        spot = gate and ((gate.x, gate.x), (gate.z, gate.z))
        self.covered = spot if spot and not method else self.extent
        lines = lattice.z, lattice.x
        self._review = Review(setup, motion, lines, self.covered[::-1], lattice.spectrum, passband)

    def images(self, samples: Samples, frames: range) -> NDArray[np.complex64]:
        """Return the images of these frames, as a call takes them."""
        return self._reconstructor._alone(samples, frames)

    def resample(
        self, values: NDArray[np.float32], x: NDArray[np.float64], z: NDArray[np.float64]
    ) -> NDArray[np.float32]:
        """Return a map at these places."""
        return self.lattice.resample(values, x, z)

    def new_filter(self) -> ClutterFilter:
        """Return a clutter filter for one series of ensembles."""
        part = self._gate.tissue if self._gate and not self._method else ()
        return ClutterFilter(self.motion.clutter, self.motion.step or 1, part)

    def __call__(
        self, images: NDArray[np.complex64], times: Times | None, clutter: ClutterFilter
    ) -> tuple[Fields, tuple[str, ...]]:
        """Return the fields of one ensemble of `images`, and their warnings."""
        cadence = Cadence.of(np.arange(len(images), dtype=np.float64) if times is None else times)
        with one_blas_thread(), np.errstate(all="ignore"):
            ensemble = clutter(images, cadence)
            checkpoint()
            if self._persistence:
                ensemble = ensemble.recursive(self._persistence)
            estimate = self._method(ensemble) if self._method else None
            estimate = self._gate(ensemble, estimate) if self._gate else estimate
            assert estimate is not None
            checkpoint()
            return self._review(ensemble, estimate, timed=times is not None)


def _check_size(lattice: Lattice, points: Grid, motion: Motion) -> None:
    if max(lattice.shape) > _MAX_NODES:
        raise InputError(
            f"The maps would have {lattice.shape[0]:,} × {lattice.shape[1]:,} nodes, and the limit "
            f"is {_MAX_NODES:,} a side. Use a smaller box or a larger window."
        )
    require_memory(
        32 * (motion.ensemble or 1) * math.prod(points.shape),
        f"An ensemble of {motion.ensemble} × {points}",
        "Use a smaller box or ensemble.",
    )

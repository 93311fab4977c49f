"""The Fourier method's steps for one frame, on one thread."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._methods.fft import ROW_PADDING, InverseRowFFT, buffer
from axicon._methods.fourier.array_spectrum import SpectrumBuffers
from axicon._methods.fourier.inversion import CHUNK, crop, invert_along_z
from axicon._methods.fourier.plan import FourierPlan
from axicon._methods.fourier.spreading import TILE, spread
from axicon._methods.problem import NonFiniteEchoesError, Problem, Worker
from axicon._methods.simd.jit import LANES
from axicon._methods.simd.lanes import SLOT
from axicon._stopping import checkpoint


class FourierWorker:
    """One thread's buffers and FFT plans."""

    def __init__(self, plan: FourierPlan) -> None:
        layout = plan.layout
        self._plan = plan
        self._first_step = SpectrumBuffers(plan.first_step)
        self._strip = buffer(np.complex64, TILE, LANES)
        self._k_space = buffer(np.complex64, plan.n_columns, layout.z.size + ROW_PADDING)
        self._block = buffer(np.float32, LANES, 2 * CHUNK)
        self._along_z = buffer(np.float32, layout.z.size, SLOT)
        self._along_x = InverseRowFFT(layout.z.count, layout.x.size)

    def run(self, echoes: NDArray[Any], waves: Sequence[int], image: NDArray[np.complex64]) -> None:
        """Compound `waves` in k-space, and write their image. With masks, each needs its own."""
        plan, masks = self._plan, self._plan.masks
        try:
            if masks:
                image.fill(0)
            for index, spectrum in self._first_step.spectra(echoes, waves, plan.phases):
                points = plan.points[index]
                spread(spectrum, points, plan.columns, plan.taps, self._strip, self._k_space)
                if masks:
                    self._invert(part := np.empty_like(image))
                    image += np.multiply(part, masks[index], out=part)
            if not masks:
                self._invert(image)
            if not np.isfinite(image[0, 0]):  # An overflow anywhere reaches every pixel.
                raise NonFiniteEchoesError
        except BaseException:  # The next frame counts on an empty k-space.
            self._k_space.fill(0)
            raise

    def _invert(self, image: NDArray[np.complex64]) -> None:
        plan, rows = self._plan, self._along_x
        invert_along_z(
            self._k_space,
            plan.regridding,
            plan.occupied,
            plan.z_fft,
            plan.depths,
            self._block,
            self._along_z,
            rows.source,
        )
        checkpoint()
        rows.run()
        crop(rows.target, plan.layout.x.center, plan.x_gains, image)


def fourier_workers(problem: Problem, count: int) -> list[Worker]:
    """Plan once, and return `count` workers that share the plan."""
    plan = FourierPlan(problem, n_workers=count)
    return [FourierWorker(plan) for _ in range(count)]

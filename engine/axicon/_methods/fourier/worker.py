"""The Fourier method's steps for one frame, on one thread."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._methods.fft import ROW_PADDING, InverseRowFFT, buffer
from axicon._methods.fourier.inversion import CHUNK, crop, invert_along_z
from axicon._methods.fourier.plan import FourierPlan
from axicon._methods.fourier.spectra import transform_along_array, transform_in_time
from axicon._methods.fourier.spreading import TILE, spread
from axicon._methods.problem import NonFiniteEchoesError, Problem, Worker
from axicon._methods.simd.jit import LANES
from axicon._methods.simd.lanes import SLOT


class FourierWorker:
    """One thread's buffers and FFT plans."""

    def __init__(self, plan: FourierPlan) -> None:
        layout = plan.layout
        self._plan = plan
        self._over_time = buffer(np.float32, layout.n_time, SLOT)
        self._spectrum = buffer(np.float32, plan.n_blocks, layout.array.size, SLOT)
        self._strip = buffer(np.complex64, TILE, LANES)
        self._k_space = buffer(np.complex64, plan.n_columns, layout.z.size + ROW_PADDING)
        self._block = buffer(np.float32, LANES, 2 * CHUNK)
        self._along_z = buffer(np.float32, layout.z.size, SLOT)
        self._along_x = InverseRowFFT(layout.z.count, layout.x.size)

    def run(self, echoes: NDArray[Any], transmits: range, image: NDArray[np.complex64]) -> None:
        """Compound `transmits` in k-space, and write their image."""
        channels = echoes if self._plan.paired else echoes.view(np.float32)
        try:
            for transmit in transmits:
                self._add_to_k_space(channels[transmit], transmit)
            self._invert(image)
            if not np.isfinite(image[0, 0]):  # An overflow anywhere reaches every pixel.
                raise NonFiniteEchoesError
        except BaseException:  # The next frame counts on an empty k-space.
            self._k_space.fill(0)
            raise

    def _add_to_k_space(self, channels: NDArray[Any], transmit: int) -> None:
        plan, layout, spectrum = self._plan, self._plan.layout, self._spectrum
        window, rows = (layout.window.first, layout.window.stop), (plan.n_rows, layout.array.center)
        if not transform_in_time(
            channels, window, plan.time_fft, plan.bins, rows, self._over_time, spectrum
        ):
            raise NonFiniteEchoesError
        transform_along_array(
            plan.phases[transmit], plan.element_gains, plan.paired, rows, plan.array_fft, spectrum
        )
        spread(spectrum, plan.points[transmit], plan.columns, plan.taps, self._strip, self._k_space)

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
        rows.run()
        crop(rows.target, plan.layout.x.center, plan.x_gains, image)


def fourier_workers(problem: Problem, count: int) -> list[Worker]:
    """Plan once, and return `count` workers that share the plan."""
    plan = FourierPlan(problem, n_workers=count)
    return [FourierWorker(plan) for _ in range(count)]

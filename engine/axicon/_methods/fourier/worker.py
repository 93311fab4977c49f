"""The Fourier method's steps for one frame, on one thread."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._methods.fft import ROW_PADDING, RowTransform, buffer
from axicon._methods.fourier import kernels
from axicon._methods.fourier.plan import FourierPlan
from axicon._methods.problem import NonFiniteEchoesError, Problem, Worker
from axicon._methods.simd import LANES

# Long transforms run a few rows at a time, so that their rows stay in the core's own cache.
_ROWS = 16


class FourierWorker:
    """One thread's buffers and FFT plans."""

    def __init__(self, plan: FourierPlan) -> None:
        layout = plan.layout
        self._plan = plan
        self._time = RowTransform(_ROWS, layout.n_time, "forward")
        self._array = RowTransform(plan.n_frequencies, layout.array.size, "forward")
        self._strip = buffer(kernels.STRIP * kernels.TILE)
        self._k_space = buffer(plan.n_columns, layout.z.size + ROW_PADDING)
        self._z = RowTransform(_ROWS, layout.z.size, "backward")
        n_depths = LANES * math.ceil(layout.z.count / LANES)
        self._x = RowTransform(n_depths, layout.x.size, "backward")

    def run(self, echoes: NDArray[Any], transmits: range, image: NDArray[np.complex64]) -> None:
        """Compound `transmits` in k-space, and write their image."""
        self._k_space.view(np.uint8).fill(0)
        for transmit in transmits:
            self._add_to_k_space(echoes, transmit)
        self._invert(image)

    def _add_to_k_space(self, echoes: NDArray[Any], transmit: int) -> None:
        plan, time, array = self._plan, self._time, self._array
        tables, window, center = plan.transmits[transmit], plan.layout.window, plan.layout.array.center
        pack = kernels.pack_rf if plan.paired else kernels.pack_iq
        for element in range(0, echoes.shape[1], 2 * _ROWS if plan.paired else _ROWS):
            if not pack(echoes, transmit, element, window.first, window.stop, time.source):
                raise NonFiniteEchoesError
            time.run()
            kernels.align(
                time.target, plan.paired, plan.first_bin, tables.phases, element, center, array.source
            )
        array.run()
        kernels.spread(
            array.target,
            tables.runs,
            plan.sources,
            plan.blends,
            tables.weights,
            tables.places,
            plan.taps,
            self._strip,
            self._k_space,
        )

    def _invert(self, image: NDArray[np.complex64]) -> None:
        plan, layout = self._plan, self._plan.layout
        for first in range(0, layout.x.size, _ROWS):
            kernels.regrid(self._k_space, *plan.regridding, first, self._z.source)
            self._z.run()
            kernels.transpose(self._z.target, layout.z.center, first, self._x.source)
        self._x.run()
        kernels.crop(self._x.target, layout.x.center, plan.z_gain, plan.x_gain, image)


def fourier_workers(problem: Problem, count: int) -> list[Worker]:
    """Plan once, and return `count` workers that share the plan."""
    plan = FourierPlan(problem, n_workers=count)
    return [FourierWorker(plan) for _ in range(count)]

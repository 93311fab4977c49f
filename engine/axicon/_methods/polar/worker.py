"""The polar method's steps for one frame, on one thread."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._methods.fft import InverseRowFFT, buffer
from axicon._methods.fourier.array_spectrum import SpectrumBuffers
from axicon._methods.polar.kernels import filter_radially, orders_about_a_source, scan_convert
from axicon._methods.polar.plan import PolarPlan
from axicon._methods.problem import NonFiniteEchoesError, Problem, Worker
from axicon._methods.simd.lanes import SLOT


class PolarWorker:
    """One thread's buffers and FFT plans."""

    def __init__(self, plan: PolarPlan) -> None:
        layout, step = plan.layout, plan.first_step
        self._plan, self._first_step = plan, SpectrumBuffers(step)
        if plan.flat:
            self._slots = np.append(step.slots, step.slots[:3])
            self._orders = buffer(np.float32, step.n_blocks, plan.n_directions, SLOT)
        self._delays = buffer(np.float32, 2, layout.n_delays, SLOT)
        self._over_orders = InverseRowFFT(layout.radii.size, layout.n_angles)

    def run(self, echoes: NDArray[Any], waves: Sequence[int], image: NDArray[np.complex64]) -> None:
        """Write the sum over `waves`."""
        plan, rows = self._plan, self._over_orders
        image.fill(0)
        for index, orders in self._first_step.spectra(echoes, waves, plan.phases):
            if plan.flat:
                tables = self._slots, plan.directions[index], plan.array_taps, plan.direction_fft
                orders_about_a_source(orders, *tables, orders := self._orders)
            filter_radially(
                orders,
                plan.order_slots,
                plan.order_gains,
                plan.delay_fft,
                plan.delay_slots,
                plan.radial,
                self._delays,
                rows.source,
            )
            rows.run()
            if not np.isfinite(rows.target[0, 0]):  # An overflow anywhere reaches every cell.
                raise NonFiniteEchoesError
            scan_convert(rows.target, plan.pixels[index], plan.taps, image)


def polar_workers(problem: Problem, count: int) -> list[Worker]:
    """Plan once, and return `count` workers that share the plan."""
    plan = PolarPlan(problem, n_workers=count)
    return [PolarWorker(plan) for _ in range(count)]

"""The polar method's tables. The kernels describe each."""

import math

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from axicon._arrays import Complex, Floats
from axicon._memory import require_memory
from axicon._methods.fft import ROW_PADDING
from axicon._methods.fourier.array_spectrum import ArraySpectrum, in_lanes
from axicon._methods.fourier.gridding import gridding_kernel
from axicon._methods.polar.kernels import FRACTIONS
from axicon._methods.polar.layout import REACH, PolarLayout
from axicon._methods.polar.radial import outgoing, radial_filter
from axicon._methods.problem import Problem
from axicon._methods.simd.jit import LANES
from axicon._methods.simd.lane_fft import LaneFFT, lane_fft_size
from axicon._methods.simd.lanes import SLOT
from axicon._methods.taper import not_grazing
from axicon._methods.waves import DivergingWave
from axicon._stopping import checkpoint

_FRACTIONS = np.arange(FRACTIONS) / FRACTIONS


class PolarPlan:
    """Everything that does not depend on the echoes. All sources share one radial filter."""

    def __init__(self, problem: Problem, *, n_workers: int) -> None:
        self.problem = problem
        self.layout = layout = PolarLayout.of(problem)
        require_memory(
            (16 * len(layout.waves) + 150) * math.prod(problem.grid.shape)
            + 16 * layout.n_delays * layout.n_orders * len(layout.waves)
            + 16 * layout.radii.size * layout.n_angles * n_workers,
            f"Reconstructing onto {problem.grid}",
            "Use a smaller or coarser grid.",
        )
        self.first_step = step = ArraySpectrum(problem, layout.window, layout.n_time, layout.array)
        k, numbers = step.wavenumbers, np.outer([1, -1], np.arange(layout.n_orders))
        self.phases = [step.phases(wave, np.zeros(k.size)) for wave in layout.waves]
        gains = np.exp(1j * outgoing(layout.orders, k[:, None], layout.pivot)[1])
        gains *= problem.band.gain(step.frequencies)[:, None] / layout.n_time

        self.flat = problem.setup.probe.radius is None
        if self.flat:
            self.n_directions = lane_fft_size(2 * layout.n_orders)
            fft = LaneFFT.of(self.n_directions)
            self.direction_fft = fft.passes, fft.twiddles
            self.order_slots = SLOT * fft.slots[numbers]
            assert layout.array.kernel is not None
            self.array_taps = np.ascontiguousarray(layout.array.kernel.place(_FRACTIONS)[1], "f")
            self.directions = [self._directions(wave) for wave in layout.waves]
        else:
            self.order_slots = step.slots[numbers % layout.array.size]
            gains *= self._from_the_face(k[:, None])
        self.order_gains = in_lanes(gains.reshape(k.size, -1, LANES).swapaxes(0, 1).copy())

        fft = LaneFFT.of(layout.n_delays)
        self.delay_fft = fft.passes, fft.twiddles
        with threadpool_limits(1, "blas"):  # Small products that are shared crawl on a busy CPU.
            self.radial = radial_filter(problem, layout, float(k[0]))
        # The FFT runs forward, and taps may run past its end.
        reach = np.arange(layout.n_delays + self.radial[0][..., 1].max())
        self.delay_slots = SLOT * fft.slots[-reach % layout.n_delays]
        self.taps = np.ascontiguousarray(gridding_kernel(4, REACH).place(_FRACTIONS)[1], np.float32)
        self.pixels = [self._pixels(wave) for wave in layout.waves]

    def _receive_window(self, angles: Floats) -> Floats:
        angles = np.minimum(np.abs(angles), self.layout.half_angle)
        return np.asarray(
            self.layout.aperture.gain(angles) * not_grazing(angles) / np.cos(angles) ** 0.5
        )

    def _from_the_face(self, k: Floats) -> NDArray[np.complex128]:
        """Return what takes each order from a curved array back to its centre."""
        radius = self.problem.setup.probe.radius or 0.0
        angles, phase = outgoing(self.layout.orders, k, radius)
        gain = self._receive_window(angles) * np.sqrt(2 * np.pi / (k * radius)) / self.layout.period
        return np.asarray(gain * np.exp(-1j * (phase + k * radius)))

    def _directions(self, wave: DivergingWave) -> tuple[NDArray[np.int32], Complex]:
        """Return where each (frequency, direction) lies in the array's spectrum, and its weight."""
        checkpoint()
        layout, k = self.layout, self.first_step.wavenumbers[:, None]
        step = layout.period / self.n_directions
        last = int(layout.half_angle / step)
        angles = np.arange(-last, last + 1, dtype=np.float64) * step
        places = np.rint((k * np.sin(angles) * layout.array.cells_per_wavenumber - 1) * FRACTIONS)
        origin = self.problem.setup.probe.positions[0, 0] + layout.array.origin
        path = (wave.source[0] - origin) * np.sin(angles) + wave.source[1] * np.cos(angles)
        weights = np.exp(1j * (k * path - np.pi / 4)) * self._receive_window(angles)
        places = places.astype(np.int32) % (layout.array.size * FRACTIONS)
        return places, np.asarray(weights / self.n_directions, np.complex64)

    def _pixels(
        self, wave: DivergingWave
    ) -> tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.uint16], Complex]:
        """Return each lit pixel, its first polar cell, its fractions of a cell and its factor."""
        layout, grid, probe = self.layout, self.problem.grid, self.problem.setup.probe
        x, z = grid.x - wave.source[0], grid.z[:, None] - wave.source[1]
        radii, angles = np.hypot(x, z), np.arctan2(x, z)
        depths = np.broadcast_to(grid.z[:, None], grid.shape)
        if probe.radius:
            depths = radii - probe.radius
            angles -= probe.facing[0] + layout.array.origin / probe.radius
        gains = self.problem.illumination(wave) * np.sqrt(np.maximum(depths, 0) / radii)
        checkpoint()
        places = np.stack(
            [
                (radii - layout.radii[0]) / (layout.radii[1] - layout.radii[0]),
                (angles / layout.period + 0.5) * layout.n_angles,
            ]
        )
        checkpoint()
        (rows, columns), fractions = np.divmod(np.rint((places - 1) * FRACTIONS), FRACTIONS)
        lit = (gains > 0) & (rows >= 0) & (rows <= layout.radii.size - 4)
        lit &= (columns >= 0) & (columns <= layout.n_angles - 4)
        checkpoint()
        cells = (rows * (layout.n_angles + ROW_PADDING) + columns)[lit].astype(np.uint32)
        checkpoint()
        factors = gains[lit] * np.exp(1j * layout.carrier * radii[lit])
        return (
            np.flatnonzero(lit).astype(np.uint32),
            cells,
            np.ascontiguousarray(4 * fractions[:, lit].T, np.uint16),
            factors.astype(np.complex64),
        )

"""The sizes and periods of the Fourier method's transforms."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Floats
from axicon._image import spacing
from axicon._methods.aperture import Aperture
from axicon._methods.fft import fast_size
from axicon._methods.fourier.gridding import GriddingKernel, gridding_kernel
from axicon._methods.fourier.inversion import CHUNK
from axicon._methods.fourier.spreading import LATERAL_TAPS, TILE
from axicon._methods.problem import Problem, TimeWindow
from axicon._methods.simd.jit import LANES
from axicon._methods.simd.lane_fft import lane_fft_size
from axicon._methods.simd.lanes import SLOT
from axicon._methods.taper import GRAZING, not_grazing

# Taps, and the most cycles per cell that they serve. Each gives -65 dB at worst.
_AXIAL_KERNEL = (4, 0.26)
_LATERAL_KERNEL = (LATERAL_TAPS, 0.4)


@dataclass(frozen=True)
class Axis:
    """`count` points, `step` apart, in an FFT of `size` whose index 0 is point `center`.

    That point lies at `origin`. `kernel` interpolates between the FFT's bins, if anything does.
    """

    count: int
    step: float
    center: int
    origin: float
    size: int
    kernel: GriddingKernel | None

    @classmethod
    def around(cls, points: Floats, step: float, block: int) -> Self:
        """Return the shortest axis for `points` whose centre is a multiple of `block`."""
        center = block * round(points.size / (2 * block))
        return cls(points.size, step, center, points[0] + center * step, points.size, None)

    def oversampled(self, kernel: tuple[int, float], good_size: Callable[[float], int]) -> Self:
        """Return the axis with room for a kernel of so many taps and cycles per cell."""
        taps, reach = kernel
        extent = max(self.center, self.count - self.center)
        size = good_size(extent / reach)
        return replace(self, size=size, kernel=gridding_kernel(taps, extent / size))

    def place(self, wavenumbers: Floats) -> tuple[NDArray[np.int64], Floats]:
        """Return each wavenumber's bins and their weights, both shaped (wavenumber, tap)."""
        positions = wavenumbers * self.cells_per_wavenumber
        if self.kernel is None:
            cells, weights = np.rint(positions[:, None]).astype(int), np.ones((positions.size, 1))
        else:
            cells, weights = self.kernel.place(positions)
        return cells % self.size, weights

    @property
    def cells_per_wavenumber(self) -> float:
        return self.step * self.size / (2 * math.pi)

    @property
    def correction(self) -> Floats:
        """The factor that undoes the kernel's taper at each point."""
        if self.kernel is None:
            return np.ones(self.count)
        return 1 / self.kernel.taper((np.arange(self.count) - self.center) / self.size)


@dataclass(frozen=True)
class Layout:
    """How one problem is sampled in time, along the array, and in the image.

    Attributes
    ----------
    aperture, half_angle
        The receive window, and the widest angle that is used.
    window, n_time
        The samples that are used, and the size of their FFT.
    period
        The lateral period in m. Columns of k-space are 2π / `period` apart.
    array
        The FFT along the array. With no kernel, it spans `period` and gives the columns itself.
        With one, it is shorter and the columns are interpolated.
    x, z
        The inverse FFTs.
    """

    aperture: Aperture
    half_angle: float
    window: TimeWindow
    n_time: int
    period: float
    array: Axis
    x: Axis
    z: Axis

    @classmethod
    def of(cls, problem: Problem) -> "Layout":
        """Choose the cheapest layout in which nothing wraps into the grid."""
        setup, grid = problem.setup, problem.grid
        # A hard edge in angle would reach without end along x, and so wrap at any period.
        aperture = problem.aperture.softened()
        half_angle = min(aperture.half_angle, GRAZING[1])
        window = problem.time_window(half_angle)
        elements = setup.probe.positions[:, 0]
        dx, dz = (spacing(axis, single=setup.wavelength / 2) for axis in (grid.x, grid.z))

        # Sampling k'x repeats the array along x. No pixel may have a copy within its receive
        # cone, nor within the blur of the cone's edge: a Fresnel zone, or the taper's own spread.
        farthest = max(grid.x[-1] - elements[0], elements[-1] - grid.x[0])
        blur = max(
            math.sqrt(setup.wavelength * grid.z[-1]),
            2 * setup.wavelength / (aperture.taper * math.cos(half_angle)),
        )
        period = farthest + grid.z[-1] * math.tan(half_angle) + blur

        columns_per_metre = 2 * math.sin(half_angle) / setup.wavelength
        array = _array_axis(
            Axis.around(elements, setup.probe.pitch, LANES), period, columns_per_metre
        )
        if array.kernel is None:
            period = array.size * array.step
        elif TILE * dx < period / 8:
            # A whole number of tiles of pixels lets the columns that alias share their storage.
            period = math.ceil(period / (TILE * dx)) * TILE * dx
        x = Axis.around(grid.x, dx, 1).oversampled(_LATERAL_KERNEL, fast_size)
        z = Axis.around(grid.z, dz, 1).oversampled(
            _AXIAL_KERNEL, lambda size: lane_fft_size(size, multiple=CHUNK, cost_per_point=30)
        )
        n_time = lane_fft_size(window.period, cost_per_point=60)
        return cls(aperture, half_angle, window, n_time, period, array, x, z)

    @property
    def column_step(self) -> float:
        """The step in k'x, in rad/m."""
        return 2 * math.pi / self.period

    @property
    def aliased_after(self) -> int | None:
        """The number of tiles after which k'x repeats on the grid's points, if it is whole."""
        tiles = self.period / (TILE * self.x.step)
        return round(tiles) if abs(tiles - round(tiles)) < 1e-7 * tiles else None

    def receive_weight(self, sines: Floats) -> Floats:
        """Return the receive window over cos^(3/2), at the given sines of the receive angle."""
        angles = np.minimum(np.arcsin(sines), self.half_angle)
        weight: Floats = self.aperture.gain(angles) * not_grazing(angles) / np.cos(angles) ** 1.5
        return weight


def _array_axis(axis: Axis, period: float, columns_per_metre: float) -> Axis:
    """Return the cheaper of an FFT that spans the period and a short one with interpolation."""
    # For one frequency, a point of an FFT costs 1.2 cycles, and a column 5 or, interpolated, 6.1.
    padded = SLOT * math.ceil(axis.count / SLOT)
    per_point = 5 * columns_per_metre * axis.step
    whole = lane_fft_size(max(period / axis.step, padded), cost_per_point=LANES * per_point)
    short = axis.oversampled(_LATERAL_KERNEL, lambda size: lane_fft_size(max(size, padded)))
    if (1.2 + per_point) * whole < 1.2 * short.size + 6.1 * columns_per_metre * period:
        return replace(axis, size=whole)
    return short

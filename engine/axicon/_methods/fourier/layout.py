"""The sizes and periods of the Fourier method's transforms."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from axicon._image import spacing
from axicon._methods.fft import fast_size
from axicon._methods.fourier.gridding import GriddingKernel, gridding_kernel
from axicon._methods.fourier.kernels import TILE
from axicon._methods.problem import Problem, TimeWindow
from axicon._methods.simd import LANES

# The weight kz^(-3/2) has a pole at grazing incidence, where real elements hear little. Echoes
# fade out between these angles.
GRAZING = (math.radians(60), math.radians(75))

# The lateral period keeps the array's copies outside the receive cone, up to this angle.
_WIDEST_CONE = math.radians(65)

# Taps, and the most cycles per cell that they serve. These give -57 dB and -65 dB at worst.
_AXIAL_KERNEL = (4, 0.3125)
_LATERAL_KERNEL = (6, 0.4)


@dataclass(frozen=True)
class Axis:
    """`count` points, `step` apart, inside an FFT of `size` whose index 0 is point `center`."""

    count: int
    step: float
    center: int
    origin: float
    size: int
    kernel: GriddingKernel | None

    @classmethod
    def oversampled(
        cls, points: NDArray[np.float64], step: float, taps: int, reach: float
    ) -> "Axis":
        """Return an axis with room for gridding."""
        center = _center(points.size)
        extent = max(center, points.size - center)
        size = fast_size(extent / reach)
        kernel = gridding_kernel(taps, extent / size)
        return cls(points.size, step, center, points[0] + center * step, size, kernel)

    @property
    def cells_per_wavenumber(self) -> float:
        return self.step * self.size / (2 * math.pi)

    @property
    def correction(self) -> NDArray[np.float64]:
        """The factor that undoes the kernel's taper at each point."""
        if self.kernel is None:
            return np.ones(self.count)
        return 1 / self.kernel.taper((np.arange(self.count) - self.center) / self.size)


@dataclass(frozen=True)
class Layout:
    """How one problem is sampled in time, along the array, and in the image.

    Attributes
    ----------
    half_angle
        The widest receive angle that is used.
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
        half_angle = min(problem.aperture.half_angle, GRAZING[1])
        window = problem.time_window(half_angle)
        elements = setup.probe.positions[:, 0]
        dx, dz = (spacing(axis, single=setup.wavelength / 2) for axis in (grid.x, grid.z))

        farthest = max(grid.x[-1] - elements[0], elements[-1] - grid.x[0])
        cone = grid.z[-1] * math.tan(min(half_angle, _WIDEST_CONE))
        period = farthest + max(cone, 2 * math.sqrt(setup.wavelength * grid.z[-1]))

        pitch = setup.probe.pitch
        array = Axis.oversampled(elements, pitch, *_LATERAL_KERNEL)
        direct = fast_size(max(period / pitch, elements.size + TILE))
        if direct <= 1.6 * array.size:
            array = Axis(array.count, pitch, array.center, array.origin, direct, None)
            period = direct * pitch
        elif TILE * dx < period / 4:
            # A whole number of tiles of pixels lets aliased columns share their storage.
            period = math.ceil(period / (TILE * dx)) * TILE * dx

        x = Axis.oversampled(grid.x, dx, *_LATERAL_KERNEL)
        z = Axis.oversampled(grid.z, dz, *_AXIAL_KERNEL)
        return cls(half_angle, window, fast_size(window.period), period, array, x, z)

    @property
    def column_step(self) -> float:
        """The step in k'x, in rad/m."""
        return 2 * math.pi / self.period

    @property
    def aliased_after(self) -> int | None:
        """The number of tiles after which k'x repeats on the grid's points, if it is whole."""
        tiles = self.period / (TILE * self.x.step)
        return round(tiles) if abs(tiles - round(tiles)) < 1e-7 * tiles else None

    def receive_weight(self, problem: Problem, sines: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the receive window over cos^(3/2), at the given sines of the receive angle."""
        angles = np.minimum(np.arcsin(sines), self.half_angle)
        fade = np.clip((GRAZING[1] - angles) / (GRAZING[1] - GRAZING[0]), 0, 1)
        window = problem.aperture.gain(angles) * np.sin(np.pi / 2 * fade) ** 2
        weight: NDArray[np.float64] = window / np.cos(angles) ** 1.5
        return weight


def _center(count: int) -> int:
    """Return a point near the middle that starts a vector."""
    return LANES * round(count / (2 * LANES))

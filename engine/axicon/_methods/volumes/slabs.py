"""Cutting a grid into slabs of depth, and sampling each as sparsely as it allows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from axicon._arrays import Floats
from axicon._image import Grid
from axicon._methods.problem import Problem, TimeWindow
from axicon._methods.taper import GRAZING, LATER
from axicon._methods.waves import ArrayBeam, PlaneWave, Wave

REACH = 0.26
"""The most cycles in a cell of k'z, for four taps."""

_GROWTH = 1.6
_LEAST_WAVELENGTHS = 16
_LARGEST_SLAB = 400e6  # Bytes.
_PHASE_ERROR = 0.12


@dataclass(frozen=True)
class Side:
    """One lateral axis of a slab.

    Attributes
    ----------
    step
        Between columns of k-space: 2π over the period. Around a cylinder, both are of angle.
    first, count
        The columns, in steps.
    sine, taper
        Echoes whose direction cosine along it is past `sine` fade out over `taper`.
    """

    step: float = 2 * math.pi
    first: int = 0
    count: int = 1
    sine: float = 1.0
    taper: float = 1.0

    @property
    def columns(self) -> Floats:
        return np.arange(self.first, self.first + self.count, dtype=np.float64) * self.step


@dataclass(frozen=True)
class Slab:
    """Depths from `top` to `bottom`: the grid's `rows` or, around a cylinder, a range of radii.

    `size` is about the most bytes that it takes at once.
    """

    top: float
    bottom: float
    rows: slice
    window: TimeWindow
    n_time: int
    x: Side
    y: Side
    n_cells: int
    size: int


def lateral_wavenumbers(wave: Wave, k: Floats) -> tuple[Floats, Floats]:
    """Return a wave's kx and ky at each k. Those of a wave that is not flat count as zero."""
    if isinstance(wave, ArrayBeam):
        return np.full(k.shape, wave.wavenumber), np.full(k.shape, wave.wavenumber_y)
    flat = isinstance(wave, PlaneWave)
    return k * math.sin(wave.direction) * flat, k * math.sin(wave.direction_y) * flat


def widest_angle(problem: Problem) -> float:
    """A cylinder's ends face away from what they hear, and its weight has a milder pole."""
    return min(
        problem.aperture.softened().half_angle,
        GRAZING[1] + LATER * bool(problem.setup.probe.radius),
    )


def cut_into_slabs(problem: Problem) -> list[Slab]:
    """Return slabs that cover the grid, the largest first."""
    cut = _around_a_cylinder if problem.setup.probe.radius else _before_a_flat_array
    return sorted(cut(problem), key=lambda slab: -slab.size)


def _before_a_flat_array(problem: Problem) -> Iterator[Slab]:
    z, wavelength, first = problem.grid.z, problem.setup.wavelength, 0
    while first < z.size:
        bottom = max(_GROWTH * z[first], z[first] + _LEAST_WAVELENGTHS * wavelength)
        count = int(np.searchsorted(z, bottom if 1.15 * bottom < z[-1] else math.inf)) - first
        while (
            slab := _flat_slab(problem, slice(first, first + count))
        ).size > _LARGEST_SLAB and count > 16:
            count = math.ceil(count / 2)
        yield slab
        first += count


def _flat_slab(problem: Problem, rows: slice) -> Slab:
    grid, depths = problem.grid, problem.grid.z[rows]
    sides = [Side(), Side()]
    for number, axis in enumerate((grid.x, grid.y)):
        if axis is not None:
            sides[number] = _side(problem, number, axis, depths[0], depths[-1])
    window = problem.time_window(widest_angle(problem), rows=rows)
    n_cells = scipy.fft.next_fast_len(max(math.ceil((depths.size / 2 + 1) / REACH), 8))
    across = depths.size * sides[1].count * (sides[0].count + grid.x.size)
    return _sized(problem, (depths[0], depths[-1]), rows, window, sides, n_cells, across)


def _side(problem: Problem, number: int, axis: Floats, top: float, bottom: float) -> Side:
    """Return the sampling along x (`number` 0) or y, for points from `top` to `bottom` away."""
    wavelength, widest = problem.setup.wavelength, widest_angle(problem)
    farthest = np.abs(axis[[0, -1]]).max() + problem.setup.probe.positions[-1, number]
    slant = math.hypot(farthest, depth := max(top, wavelength))
    fresnel = math.sqrt(wavelength / slant) * depth / slant  # One zone, as a change of sine.
    sine, taper = farthest / slant + 0.5 * fresnel, 1.3 * fresnel
    reach = min(sine + taper, math.sin(widest))
    blur = math.sqrt(wavelength * bottom)
    if reach == math.sin(widest):
        blur = max(blur, 2 * wavelength / (problem.aperture.softened().taper * math.cos(widest)))
    period = farthest + bottom * math.tan(math.asin(reach)) + blur
    k = 2 * np.pi * np.array([problem.band.low, problem.band.high]) / problem.setup.sound_speed
    ends = [
        lateral_wavenumbers(w, k)[number] + s * reach * k for w in problem.waves for s in (-1, 1)
    ]
    step = 2 * math.pi / period
    first = math.ceil(np.min(ends) / step)
    return Side(step, first, math.floor(np.max(ends) / step) - first + 1, sine, taper)


def _around_a_cylinder(problem: Problem) -> Iterator[Slab]:
    """Within a slab each order's phase is taken as linear in the radius, so they are thin."""
    setup, grid, probe = problem.setup, problem.grid, problem.setup.probe
    assert probe.radius is not None
    assert grid.y is not None
    radius, widest = probe.radius, widest_angle(problem)
    distances = np.hypot(grid.x, grid.z[:, None] + radius) - radius
    angle = np.abs(np.arctan2(grid.x[[0, -1]], grid.z[0] + radius)).max() + probe.facing[-1]
    top, k = max(distances.min(), 0), 2 * math.pi * problem.band.high / setup.sound_speed
    while top <= distances.max():
        far = radius + top
        miss = radius * math.sin(widest)
        sine = miss / far
        half = math.sqrt(2 * _PHASE_ERROR * far * math.sqrt(1 - sine**2) / (k / 1.3 * sine**2))
        bottom = min(top + max(2 * half, setup.wavelength), distances.max() + 1e-9)
        step = 2 * math.pi / (min(angle, math.pi) + widest + 0.3)
        count = math.ceil(k * miss / step)
        sides = [Side(step, -count, 2 * count + 1), _side(problem, 1, grid.y, top, bottom)]
        # Turned onto the z axis, a point is as near as ever to the array, and its ends are known.
        farthest = math.hypot(
            math.sqrt((radius + bottom) ** 2 - miss**2) - radius * math.cos(widest),
            np.abs(grid.y).max() + probe.positions[-1, 1],
        )
        plain = replace(problem, grid=Grid(x=[0], y=[0], z=[top])).time_window(widest)
        late = (bottom - top + farthest - top) / setup.sound_speed * setup.sampling_frequency
        ring = 2 * (
            problem.band.ring_time + max(w.code.duration if w.code else 0 for w in problem.waves)
        )
        high = plain.low + math.ceil(late + ring * setup.sampling_frequency)
        window = replace(plain, high=high, stop=max(min(high, problem.n_samples), plain.first + 16))
        n_cells = math.ceil(2 * k * max(bottom - top, setup.wavelength) / (4 * math.pi * REACH)) + 6
        yield _sized(problem, (top, bottom), slice(None), window, sides, n_cells, 4_000_000)
        top = bottom


def _sized(
    problem: Problem,
    span: tuple[float, float],
    rows: slice,
    window: TimeWindow,
    sides: list[Side],
    n_cells: int,
    extra: int,
) -> Slab:
    setup, (x, y) = problem.setup, sides
    n_time = scipy.fft.next_fast_len(window.period, True)
    n_bins = (problem.band.high - problem.band.low) / setup.sampling_frequency * n_time
    cells = setup.probe.n_elements * (n_time + 3 * n_bins) + y.count * setup.probe.n_x * n_bins
    cells += x.count * y.count * (n_cells + 2 * n_bins) + extra
    return Slab(*span, rows, window, n_time, x, y, n_cells, int(8 * cells))

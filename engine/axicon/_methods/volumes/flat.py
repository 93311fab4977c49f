"""Slabs before a flat array: plane waves and array beams, one-way images, and diverging waves.

The lateral transforms are matrix products. An array has few elements a side, so those are as quick
as FFTs, and they take any period and any grid exactly.
"""

import math

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from axicon._arrays import Complex, Floats
from axicon._image import spacing
from axicon._methods.fourier.gridding import gridding_kernel
from axicon._methods.problem import Problem
from axicon._methods.taper import launched, not_grazing, raised_cosine
from axicon._methods.volumes.kernels import FRACTIONS, STEPS, spread_in_3d, weigh
from axicon._methods.volumes.slabs import REACH, Slab, lateral_wavenumbers, widest_angle
from axicon._methods.volumes.worker import SlabWorker, Spectra, phasors
from axicon._methods.waves import ArrayBeam, Front
from axicon._stopping import checkpoint

_BLOCK_SIZE = 2_000_000


class _Tables:
    """One slab's matrices and windows."""

    def __init__(self, problem: Problem, slab: Slab) -> None:
        probe, (x, y, _) = problem.setup.probe, problem.grid._points
        self.kx, self.ky = slab.x.columns, slab.y.columns
        self.elements = probe.positions[: probe.n_x, 0], probe.positions[:: probe.n_x, 1]
        self.from_x, self.from_y = (
            phasors(self.kx, -self.elements[0]),
            phasors(self.ky, -self.elements[1]),
        )
        self.to_x, self.to_y = phasors(self.kx, x), phasors(y.ravel(), self.ky)

        widest, half = widest_angle(problem), (len(problem.grid.shape) - 1) / 2
        shares = (np.arange(STEPS) + 0.5) / STEPS
        angles = np.arcsin(np.sqrt(shares) * math.sin(widest))
        window = problem.aperture.softened().gain(angles) * not_grazing(angles)
        area = slab.x.step * slab.y.step / (2 * math.pi) ** 2
        depths = problem.grid.z[slab.rows]
        if problem.options.separation:  # A plain back-propagation, which keeps the incident wave.
            self.k_power, self.scale = 0.0, np.full(depths.size, area * probe.pitch + 0j)
            self.scale *= (probe.pitch_y or probe.pitch) if probe.n_y > 1 else 1
        else:
            window /= np.cos(angles) ** (1 + half)
            self.k_power, self.scale = -half, area * (2j * np.pi * depths) ** half
        across, up = (raised_cosine(1 - (shares - s.sine) / s.taper) for s in (slab.x, slab.y))
        self.windows = math.sin(widest), np.array([window, across, up], np.float32)

    def over_the_array(self, spectrum: Complex) -> Complex:
        """Return (ky, element along x, k). `from_x` then does the other axis, a block at a time."""
        return (self.from_y @ spectrum.reshape(len(spectrum), -1)).reshape(-1, *spectrum.shape[1:])

    def onto_the_grid(self, planes: Complex) -> Complex:
        """Return (plane, y, x) from (plane, ky, kx)."""
        rows = planes.reshape(-1, self.kx.size) @ self.to_x
        return np.asarray(self.to_y @ rows.reshape(len(planes), self.ky.size, -1))


class _Flat(SlabWorker):
    def __init__(self, problem: Problem, n_threads: int) -> None:
        super().__init__(problem, n_threads)
        self._tables = [_Tables(problem, slab) for slab in self.slabs]

    def _mask(self, wave: Front | ArrayBeam, depths: Floats) -> NDArray[np.float32]:
        x, y, _ = self.problem.grid._points
        gain = wave.illumination(x, y, depths[:, None, None], self.problem.setup.wavelength)
        return gain.astype(np.float32)


class PlaneWaves(_Flat):
    """Adds the waves in k-space. k'z is kz plus the transmit's own: none if it only receives, and
    negative in through-transmission (Lu 1997, equations 44 to 46).
    """

    def __init__(self, problem: Problem, n_threads: int) -> None:
        super().__init__(problem, n_threads)
        self._kernel = gridding_kernel(4, REACH)
        taps = self._kernel.place(np.arange(FRACTIONS) / FRACTIONS)[1]
        self._taps = np.ascontiguousarray(taps, np.float32)
        self._turns = np.exp(2j * np.pi * (np.arange(2 * STEPS) + 0.5) / (2 * STEPS)).astype("F")

    def add_slab(self, number: int, k: Floats, spectra: Spectra, image: Complex) -> None:
        slab, tables, options = self.slabs[number], self._tables[number], self.problem.options
        depths = self.problem.grid.z[slab.rows]
        middle, step = depths.size // 2, spacing(depths, single=self.problem.setup.wavelength / 2)
        axial = depths[middle], step * slab.n_cells / (2 * math.pi)
        k_space = np.zeros((tables.ky.size, tables.kx.size, slab.n_cells), np.complex64)
        for wave, spectrum in spectra:
            kx, ky = lateral_wavenumbers(wave, k)
            sines = np.minimum(np.hypot(kx, ky) / k, 1)
            kz = k * np.sqrt(1 - sines**2) * (options.geometry != "receive_only")
            gains = k**tables.k_power * (launched(sines) if isinstance(wave, ArrayBeam) else 1)
            if options.separation:
                gains, kz = gains * np.exp(1j * kz * options.separation), -kz
            spectrum *= phasors(tables.elements[0], kx) * gains.astype(np.complex64)
            if ky.any():
                spectrum *= phasors(tables.elements[1], ky)[:, None]
            incident = 0j
            if options.separation:  # It is uniform, and the array's edges would make it ripple.
                active = self.problem.setup.probe.active.reshape(spectrum.shape[:2])
                spectrum[active] -= (direct := spectrum[active].mean(axis=0))
                incident = complex(direct.sum())
            half_done, rows = tables.over_the_array(spectrum), np.array([k, kx, ky, kz], np.float32)
            count = max(_BLOCK_SIZE // (8 * tables.kx.size * k.size), 1)
            for first in range(0, tables.ky.size, count):
                checkpoint()
                part = slice(first, first + count)
                columns, lookup = (tables.kx, tables.ky[part]), (self._taps, self._turns)
                block = tables.from_x @ half_done[part]
                spread_in_3d(block, columns, rows, tables.windows, axial, lookup, k_space[part])
            if self.problem.mask:
                planes = self._invert(tables, k_space) + incident
                image[slab.rows] += planes * self._mask(wave, depths)
                k_space.fill(0)
            elif incident:
                image[slab.rows] += incident
        if not self.problem.mask:
            image[slab.rows] += self._invert(tables, k_space)

    def _invert(self, tables: _Tables, k_space: Complex) -> Complex:
        offsets = np.arange(tables.scale.size) - tables.scale.size // 2
        gains = tables.scale / self._kernel.taper(offsets / k_space.shape[2])
        lines = scipy.fft.ifft(k_space, norm="forward", overwrite_x=True)
        planes = tables.onto_the_grid(np.ascontiguousarray(np.moveaxis(lines, 2, 0)[offsets]))
        planes *= gains.astype(np.complex64)[:, None, None]
        return planes


class Pyramid(_Flat):
    """Peng's method for a diverging wave (part 3.3). At each depth, every frequency is propagated
    back and loses the transmit's phase before they are added.
    """

    def add_slab(self, number: int, k: Floats, spectra: Spectra, image: Complex) -> None:
        slab, tables, grid = self.slabs[number], self._tables[number], self.problem.grid
        depths, (x, y, _) = grid.z[slab.rows], grid._points
        gains, kz = np.empty((2, k.size, tables.ky.size, tables.kx.size), np.float32)
        weigh((tables.kx, tables.ky), k, tables.windows, gains, kz)
        checkpoint()
        gains *= (k**tables.k_power).astype(np.float32)[:, None, None]
        down = _turned(kz * np.float32(spacing(depths, single=0.0)))
        for wave, spectrum in spectra:
            assert isinstance(wave, Front)
            field = np.moveaxis(tables.from_x @ tables.over_the_array(spectrum), 2, 0).copy()
            checkpoint()
            field *= gains * _turned(kz * np.float32(depths[0]))
            checkpoint()
            masks = self._mask(wave, depths) if self.problem.mask else np.ones(depths.size)
            for plane, depth, scale, mask in zip(
                image[slab.rows], depths, tables.scale, masks, strict=True
            ):
                checkpoint()
                path = wave.path(x, y, np.array(depth))
                step, total = _turned((k[1] - k[0]) * path), np.zeros(plane.shape, np.complex64)
                for layer in tables.onto_the_grid(field)[::-1]:  # Horner's rule over k.
                    total *= step
                    total += layer
                checkpoint()
                plane += total * _turned(k[0] * path) * (scale * mask).astype(np.complex64)
                field *= down


def _turned(phases: NDArray[np.floating]) -> Complex:
    result = np.empty(phases.shape, np.complex64)
    result.real, result.imag = np.cos(phases), np.sin(phases)
    return result

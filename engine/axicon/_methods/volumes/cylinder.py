"""Peng's cylindrical array, whose elements all fire at once.

A turn or a lift of the scene only shifts its echoes. With order m, κ = √(k² − ky²),
sin α = m / κR and sin γ = m / κr, the radial matched filter of delay-and-sum is

    2πj ρ k / (κ² √(r R cos α cos γ)) · e^(j (k (r − R) + κρ − m (α − γ))),

    ρ = r cos γ − R cos α.

Within a thin slab its phase is linear in r, so each sample is spread at one radial wavenumber.

References
----------
H. Peng, "High frame rate ultrasonic imaging through Fourier transform using an arbitrary known
transmission field", in Fourier Transforms: Approach to Scientific Principles, InTech, 2011, part 4.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Complex, Floats
from axicon._methods.fourier.gridding import gridding_kernel
from axicon._methods.taper import LATER, not_grazing, raised_cosine
from axicon._methods.volumes.kernels import FRACTIONS, scatter
from axicon._methods.volumes.slabs import REACH, Slab, widest_angle
from axicon._methods.volumes.worker import SlabWorker, Spectra, phasors
from axicon._stopping import checkpoint

_BLOCK_POINTS = 2_000_000


class Cylinder(SlabWorker):
    def run(self, echoes: NDArray[Any], waves: Sequence[int], image: Complex) -> None:
        super().run(echoes, waves, image)
        if self.problem.mask:  # Every wave is the same one.
            image *= self.problem.illumination(self.problem.waves[0])

    def add_slab(self, number: int, k: Floats, spectra: Spectra, image: Complex) -> None:
        slab, probe, grid = self.slabs[number], self.problem.setup.probe, self.problem.grid
        assert probe.radius is not None
        assert grid.y is not None
        distances = np.hypot(grid.x, grid.z[:, None] + probe.radius) - probe.radius
        rows, columns = np.nonzero((distances >= slab.top) & (distances < slab.bottom))
        if not rows.size:
            return
        middle, kernel = (slab.top + slab.bottom) / 2, gridding_kernel(4, REACH)
        taps = np.ascontiguousarray(kernel.place(np.arange(FRACTIONS) / FRACTIONS)[1], np.float32)
        cell = 2 * k[-1] / (slab.n_cells - 6)
        orders, ky = slab.x.columns, slab.y.columns

        first, *others = (spectrum for _, spectrum in spectra)
        heard = phasors(ky, -probe.positions[:: probe.n_x, 1]) @ sum(others, first).reshape(
            probe.n_y, -1
        )
        around = phasors(orders, -probe.facing[: probe.n_x])
        k_space = np.zeros((ky.size, orders.size, slab.n_cells), np.complex64)
        for row, lines in enumerate(k_space):
            checkpoint()
            gains, radial = self._filter(slab, k, ky[row], probe.radius + middle)
            values = around @ heard[row].reshape(probe.n_x, -1) * gains
            scatter(values, np.rint(radial / cell * FRACTIONS).astype(np.int64), taps, lines)
        heights = phasors(grid.y, ky) @ k_space.reshape(ky.size, -1)
        by_cell = heights.reshape(-1, slab.n_cells).T

        count = max(_BLOCK_POINTS // by_cell.shape[1], 1)
        for start in range(0, rows.size, count):
            checkpoint()
            z, x = rows[start : start + count], columns[start : start + count]
            past, angles = distances[z, x] - middle, np.arctan2(grid.x[x], grid.z[z] + probe.radius)
            lines = phasors(past, cell * (np.arange(slab.n_cells) - 1.0)) @ by_cell
            points = lines.reshape(z.size, grid.y.size, -1) @ phasors(angles, orders)[..., None]
            scale = distances[z, x] / np.sqrt(distances[z, x] + probe.radius)
            scale *= (
                slab.x.step
                * slab.y.step
                / (2 * math.pi)
                / kernel.taper(past * cell / (2 * math.pi))
            )
            image[z, :, x] = points[..., 0] * scale[:, None]

    def _filter(self, slab: Slab, k: Floats, ky: float, r: float) -> tuple[Complex, Floats]:
        """Return (order, k): the filter at the radius `r`, less its spreading, and its slope."""
        radius, orders = self.problem.setup.probe.radius or 0.0, np.abs(slab.x.columns)[:, None]
        kappa = np.sqrt(np.maximum(k**2 - ky**2, (0.1 * k) ** 2))
        alpha = np.arcsin(np.minimum(orders / (kappa * radius), 0.99))
        gamma = np.arcsin(np.sin(alpha) * radius / r)
        face, ahead = np.cos(alpha), np.cos(gamma)
        angles = np.arccos(kappa / k * face)
        gains = self.problem.aperture.softened().gain(angles) * not_grazing(
            np.maximum(angles - LATER, 0)
        )
        gains *= (angles < widest_angle(self.problem)) * raised_cosine(
            1 - (abs(ky) / k - slab.y.sine) / slab.y.taper
        )
        gains *= (
            (r + radius)
            / (r * ahead + radius * face)
            * k
            / kappa**2
            / np.sqrt(radius * face * ahead)
        )
        # The wave's origin is on the axis, so the spectra are timed from there.
        phases = k * r + kappa * (r * ahead - radius * face) - orders * (alpha - gamma) + np.pi / 2
        return np.asarray(gains * np.exp(1j * phases), np.complex64), k + kappa * ahead

"""The points that motion is measured on, whatever grid its maps are wanted on."""

import functools
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from axicon._arrays import Floats, Indices, Real
from axicon._image import Grid
from axicon._methods.simd.jit import kernel
from axicon._methods.taper import SIGMAS_PER_WIDTH
from axicon._motion.extent import Span
from axicon._motion.spectrum import Spectrum

# A wave vector is read from the phase between neighbouring points. That is true only while the
# spectrum fills a small part of the sampled range.
OVERSAMPLING = 1.6


@dataclass(frozen=True)
class Line:
    """One axis: `points` are `step` apart, and each `cell` of them is summed into one node."""

    points: Floats
    step: float
    cell: int

    @classmethod
    def over(cls, span: Span, step: float, cell_size: float, *, fast: bool) -> Self:
        """Return whole cells that cover `span`. If `fast`, FFTs of their size are quick."""
        cell = max(round(cell_size / step), 1)
        count = math.ceil((span[1] - span[0]) / (step * cell)) + 2
        if fast:
            count = scipy.fft.next_fast_len(count, True)
        return cls(span[0] + step * np.arange(count * cell, dtype=np.float64), step, cell)

    @functools.cached_property
    def nodes(self) -> Floats:
        nodes: Floats = self.points.reshape(-1, self.cell).mean(axis=1)
        return nodes

    def average(self, width: float) -> Real:
        """Return the matrix of a Gaussian mean over the nodes, `width` wide at half height."""
        distance = (self.nodes[:, None] - self.nodes) * SIGMAS_PER_WIDTH / width
        weights = np.where(np.abs(distance) < 3.5, np.exp(-(distance**2) / 2), 0)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True), np.float32)

    def neighbours(self, positions: Floats) -> tuple[Indices, Real]:
        """Return the node before each position, and the share of the node after it."""
        last = self.nodes.size - 1
        place = np.interp(positions, self.nodes, np.arange(last + 1))
        before = np.minimum(place.astype(np.intp), last - 1)
        return before, (place - before).astype(np.float32)


@dataclass(frozen=True)
class Lattice:
    """Points as far apart as the image's spectrum allows, and the nodes that maps lie on."""

    x: Line
    z: Line
    spectrum: Spectrum

    @classmethod
    def over(cls, x: Span, z: Span, spectrum: Spectrum, *, margin: float, cell: float) -> Self:
        widths = {"x": (spectrum.kx[1] - spectrum.kx[0]) * spectrum.stretch, "z": spectrum.kz_width}
        dx, dz = (2 * math.pi / (widths[axis] * OVERSAMPLING) for axis in "xz")
        return cls(
            Line.over((x[0] - margin, x[1] + margin), dx, cell, fast=True),
            Line.over((max(z[0] - margin, dz), z[1] + margin), dz, cell, fast=False),
            spectrum,
        )

    @property
    def grid(self) -> Grid:
        """The points. One more row lies below the last cell, as that cell's neighbour."""
        return Grid(x=self.x.points, z=np.append(self.z.points, self.z.points[-1] + self.z.step))

    @property
    def shape(self) -> tuple[int, int]:
        """The number of nodes along z and x."""
        return self.z.points.size // self.z.cell, self.x.points.size // self.x.cell

    def wave_vector(self, along_x: NDArray[Any], along_z: NDArray[Any]) -> tuple[Real, Real]:
        """Return (Kx, Kz), given the correlations of neighbouring points."""

        def measure(correlation: NDArray[Any], usual: float, step: float) -> Real:
            turned = correlation * np.complex64(np.exp(-1j * usual * step))
            return np.asarray(np.angle(turned) / step + usual, np.float32)

        return (
            measure(along_x, self.spectrum.kx_center, self.x.step),
            measure(along_z, self.spectrum.kz, self.z.step),
        )

    def resample(self, values: Real, x: Floats, z: Floats) -> Real:
        """Interpolate a map between its nodes. It is NaN where NaN nodes have the greater share."""
        result = np.empty((z.size, x.size), np.float32)
        nodes = np.ascontiguousarray(values, np.float32)
        _interpolate(nodes, *self.x.neighbours(x), *self.z.neighbours(z), result)
        return result


@kernel
def _interpolate(
    nodes: Real, left: Indices, across: Real, top: Indices, down: Real, result: Real
) -> None:
    totals = np.zeros((len(nodes), left.size), np.float32)
    shares, one = np.zeros_like(totals), np.float32(1)
    for row in range(len(nodes)):
        for column in range(left.size):
            for side in range(2):
                value = nodes[row, left[column] + side]
                if np.isfinite(value):
                    weight = across[column] if side else one - across[column]
                    totals[row, column] += weight * value
                    shares[row, column] += weight
    for row in range(top.size):
        first, lower, upper = top[row], down[row], one - down[row]
        for column in range(left.size):
            total = totals[first, column] * upper + totals[first + 1, column] * lower
            share = shares[first, column] * upper + shares[first + 1, column] * lower
            result[row, column] = total / share if share >= 0.5 else np.float32(np.nan)

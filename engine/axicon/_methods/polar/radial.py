"""The radial filter: for each order and radius, a few taps fitted to its response over the band."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Floats, Real
from axicon._methods.fourier.array_spectrum import in_lanes
from axicon._methods.fourier.gridding import gridding_kernel
from axicon._methods.polar.layout import REACH, PolarLayout
from axicon._methods.problem import Problem
from axicon._methods.simd.jit import LANES
from axicon._methods.simd.lanes import SLOT
from axicon._methods.taper import GRAZING, not_grazing
from axicon._stopping import checkpoint

_SPARE_TAPS = 6
_STEEPEST = math.sin(GRAZING[1])


def outgoing(orders: Floats, wavenumbers: Floats, radius: Floats | float) -> tuple[Floats, Floats]:
    """Return γ, and the phase of an order's Hankel function less kr."""
    kr = wavenumbers * radius
    angle = np.arcsin(np.minimum(orders / kr, _STEEPEST))
    return angle, kr * (np.cos(angle) - 1) + orders * angle


def radial_filter(
    problem: Problem, layout: PolarLayout, first_wavenumber: float
) -> tuple[NDArray[np.int64], Real]:
    """Return (first delay, tap count) for each block of orders and radius, and the taps in turn."""
    radii, band = layout.radii, problem.band
    low, high = (2 * math.pi * edge / problem.setup.sound_speed for edge in (band.low, band.high))
    spans, tables = [], []
    for orders in layout.orders.reshape(-1, LANES):
        misses = np.linspace(
            min(orders[0] / high, layout.miss), min(orders[-1] / low, layout.miss), 9
        )
        reached = np.minimum(misses[:, None], _STEEPEST * radii)
        delays = radii + np.sqrt(radii**2 - reached**2)
        delays += layout.pivot - np.sqrt(layout.pivot**2 - reached**2)
        earliest, latest = (
            delays.min(axis=0) / layout.delay_step,
            delays.max(axis=0) / layout.delay_step,
        )
        counts = _SPARE_TAPS + 2 * np.rint((latest - earliest) / 2).astype(np.int64)
        starts = np.rint((earliest + latest - counts + 1) / 2).astype(np.int64)
        offsets = np.cumsum(counts) - counts
        table = np.empty((counts.sum(), SLOT), np.float32)
        for count in np.unique(counts).tolist():
            checkpoint()
            rows = np.flatnonzero(counts == count)
            k = np.linspace(low, high, 2 * count + 12)
            mixed = (k - first_wavenumber) * layout.delay_step
            wanted = _response(
                problem, layout, orders, k, radii[rows], np.outer(mixed, starts[rows])
            )
            taps = _fit(problem, layout, orders, k, np.exp(1j * np.outer(mixed, np.arange(count))))
            table[offsets[rows, None] + np.arange(count)] = in_lanes((taps @ wanted).T)
        spans.append(np.stack([starts % layout.n_delays, counts], axis=1))
        tables.append(table)
    return np.array(spans), np.concatenate(tables)


def _response(
    problem: Problem, layout: PolarLayout, orders: Floats, k: Floats, radii: Floats, start: Floats
) -> NDArray[Any]:
    """Return (order, k, radius): the filter, less the phase `start` of its first tap's delay."""
    m, k = orders[:, None, None], k[:, None]
    angle, phase = outgoing(m, k, radii)
    phase += (2 * k - layout.carrier) * radii - outgoing(m, k, layout.pivot)[1] - start
    cosine = np.cos(angle)
    gain = not_grazing(angle) / np.sqrt(cosine)
    if radius := problem.setup.probe.radius:
        face = np.sqrt(np.maximum(radius**2 - (m / k) ** 2, 0))
        gain *= np.sqrt((radii + radius) / (radii * cosine + face))
    # Scan conversion tapers both axes of the polar image's spectrum, and that is undone here.
    taper, step = gridding_kernel(4, REACH).taper, layout.radii[1] - layout.radii[0]
    cycles = (k * (1 + cosine) - layout.carrier) * step / (2 * math.pi)
    numbers = np.rint(m * layout.period / (2 * math.pi))
    gain /= taper(np.clip(cycles, -REACH, REACH)) * taper(numbers / layout.n_angles)
    # Alternate signs put θ = 0 in the middle of each row.
    return np.asarray(gain * (-1) ** numbers * np.exp(1j * phase))


def _fit(
    problem: Problem, layout: PolarLayout, orders: Floats, k: Floats, taps: NDArray[Any]
) -> NDArray[Any]:
    """Return (order, tap, k): least squares, over the wavenumbers at which each order is heard."""
    emphasis = 0.1 + np.sin(np.linspace(0, np.pi, k.size)) ** 2
    heard = orders[:, None] <= k * layout.miss + (0 if problem.setup.probe.radius else 8)
    weighted = taps.conj().T * (emphasis * np.where(heard, 1, 1e-4))[:, None]
    return np.linalg.solve(weighted @ taps + 1e-5 * np.eye(taps.shape[1]), weighted)

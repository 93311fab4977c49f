"""Recognising the waves of a matrix or a cylindrical array."""

import itertools
import math
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from axicon._acquisition import Setup
from axicon._arrays import Floats
from axicon._errors import InputError
from axicon._methods.array_beams import beam_edges
from axicon._methods.fronts import FLATNESS, ROUNDNESS
from axicon._methods.waves import ArrayBeam, DivergingWave, PlaneWave, Ray, Wave

_PADDING = 8
# How nearly a group's phase must be a plane. Square waves reach 8 / π² along each axis.
_LEAST_MATCH = {"smooth": 0.99, "square": 0.75}


def recognise_in_3d(setup: Setup) -> tuple[list[Wave], int | None]:
    """Return the waves, and the first transmit that seems to be of an incomplete array beam."""
    waves: list[Wave] = []
    index, unpaired = 0, None
    while index < len(setup.transmits):
        group = _array_beams(setup, index, 4) or _array_beams(setup, index, 2)
        weights = setup.transmits[index].weights
        if not group and unpaired is None and weights.min() < 0 < weights.max():
            unpaired = index
        waves += group or [_fit_front(setup, index)]
        index += len(group) or 1
    return waves, unpaired


def _fit_front(setup: Setup, index: int) -> Wave:
    transmit, probe, speed = setup.transmits[index], setup.probe, setup.sound_speed
    weights = transmit.weights * probe.active
    active, strongest = weights != 0, weights[np.abs(weights).argmax()]
    if not strongest:
        raise InputError(f"Transmit {index} fires only elements outside the circular aperture.")
    (x, y, z), paths = probe.positions[active].T, speed * transmit.delays[active]

    def common(across: Any, up: Any) -> dict[str, Any]:
        ends = (x.min(), z.min(), across[0]), (x.max(), z.min(), across[1])
        sides = Ray(y.min(), 0, up[0]), Ray(y.max(), 0, up[1])
        mix = ((index, np.sign(strongest)),)
        return {
            "mix": mix,
            "edges": (Ray(*ends[0]), Ray(*ends[1])),
            "edges_y": sides,
            "code": transmit.code,
        }

    unknown = Wave(**common((0, 0), (0, 0)))
    if (weights / strongest).min() < -1e-6 or not np.ptp(x) or not np.ptp(y):
        return unknown
    if probe.radius:
        if np.ptp(paths) > 2 * FLATNESS * setup.wavelength:
            return unknown
        origin, ends = (paths.mean() - probe.radius) / speed, np.sort(probe.facing[active])[[0, -1]]
        return DivergingWave(
            **common(ends, (0, 0)), origin_time=origin, source=(0.0, -probe.radius)
        )

    plane = np.stack([x, y, np.ones(x.size)], axis=1)
    *sines, origin = fit = np.linalg.lstsq(plane, paths)[0]
    if np.abs(plane @ fit - paths).max() <= FLATNESS * setup.wavelength:
        if math.hypot(*sines) >= 1:
            raise InputError(
                f"Transmit {index} launches no wave at {speed:g} m/s: its delays cross the array "
                "slower than sound. Check the delays, the pitch and the sound speed."
            )
        across, up = (2 * [math.asin(round(sine, 12))] for sine in sines)
        return PlaneWave(**common(across, up), origin_time=origin / speed)

    # (path − origin)² = |element − source|², which is linear in the unknowns.
    terms = np.column_stack([2 * paths, -2 * plane[:, :2], np.ones(x.size)])
    origin, left, front, rest = np.linalg.lstsq(terms, paths**2 - x**2 - y**2)[0]
    behind = math.sqrt(max(rest + origin**2 - left**2 - front**2, 0))
    error = np.abs(origin + np.sqrt((x - left) ** 2 + (y - front) ** 2 + behind**2) - paths).max()
    if error > ROUNDNESS * setup.wavelength or behind < 2 * setup.wavelength:
        return unknown
    edges = (np.arctan2([a.min() - b, a.max() - b], behind) for a, b in ((x, left), (y, front)))
    return DivergingWave(
        **common(*edges), origin_time=origin / speed, source=(left, -behind), source_y=front
    )


def _array_beams(setup: Setup, first: int, size: int) -> list[Wave]:
    """Return the beams of the `size` transmits from `first`, if they are one whole group."""
    probe, fired = setup.probe, setup.transmits[first : first + size]
    weights = np.array([transmit.weights for transmit in fired]) * probe.active
    delays = np.concatenate([transmit.delays[transmit.weights != 0] for transmit in fired])
    at_once = np.ptp(delays) * probe.center_frequency <= 2 * FLATNESS and not probe.radius
    turns = (weights.min(axis=1) < 0) & (weights.max(axis=1) > 0)
    if len(fired) < size or not at_once or not turns.any() or len({t.code for t in fired}) > 1:
        return []
    whole = np.array([1, 1j, 1j, -1])[:size] @ weights
    square = np.unique(np.abs(weights[weights != 0]).round(6)).size == 1
    (x, y, _), used = probe.positions.T, weights.any(axis=0)
    kx, ky = _peak(whole.reshape(probe.n_y, -1)) / (probe.pitch, probe.pitch_y or probe.pitch)
    kx, ky = (k * (abs(k) * axis[-1] > 0.4) for k, axis in ((kx, x), (ky, y)))
    match = abs(whole @ np.exp(-1j * (kx * x + ky * y))) / (np.abs(whole).sum() + 1e-30)
    vectors = list(itertools.product(*({k, -k} for k in (kx, ky))))
    if len(vectors) != size or match**2 < _LEAST_MATCH["square" if square else "smooth"] ** (
        size / 2
    ):
        return []
    parts = np.linalg.lstsq(np.exp(-1j * np.array(vectors) @ [x, y]).T[used], weights.T[used])[0]
    if not np.linalg.cond(parts) < 4:
        return []
    amplitude = np.abs(weights).max() if square else np.abs(whole[used]).mean()
    return [
        ArrayBeam(
            mix=tuple(enumerate((amplitude * factors).tolist(), first)),
            edges=beam_edges(x[used], across * setup.wavelength),
            edges_y=beam_edges(y[used], up * setup.wavelength),
            code=fired[0].code,
            origin_time=float(delays.mean()),
            wavenumber=across,
            wavenumber_y=up,
        )
        for (across, up), factors in zip(vectors, np.linalg.inv(parts).T, strict=True)
    ]


def _peak(weights: NDArray[Any]) -> Floats:
    """Return the strongest frequency of weights (y, x), in radians an element along x and y."""
    size = [scipy.fft.next_fast_len(_PADDING * count) for count in weights.shape]
    levels = np.log(np.abs(scipy.fft.fft2(weights.astype(np.complex64), size)) + 1e-20)
    row, column = np.unravel_index(levels.argmax(), levels.shape)
    peaks = []
    for line, best in ((levels[row], column), (levels[:, column], row)):
        before, top, after = line[(best + np.arange(-1, 2)) % line.size]
        place = best + (after - before) / (4 * top - 2 * (before + after) + 1e-20)
        peaks.append(2 * math.pi * ((place / line.size + 0.5) % 1 - 0.5))
    return np.array(peaks)

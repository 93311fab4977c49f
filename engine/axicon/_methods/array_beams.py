"""Recognising limited-diffraction array beams from their weights.

A cosine and a sine weighting, or their square waves, combine as cos ∓ j·sin into the two plane
waves whose lateral wavenumber is ±kx (Lu and Cheng, US 7,957,609, equations 26 to 33).
"""

import math
from collections.abc import Sequence

import numpy as np

from axicon._acquisition import Setup
from axicon._arrays import Floats
from axicon._methods.fronts import FLATNESS
from axicon._methods.waves import ArrayBeam, Ray

_PADDING = 16
# How nearly a pair's phase must be a straight line. Square waves reach 8 / π².
_LEAST_MATCH = {"smooth": 0.995, "square": 0.75}
_WIDEST_SINE = 0.87


def pair_array_beams(setup: Setup) -> list[ArrayBeam]:
    """Return two beams for each sine and cosine pair among the transmits, in any order."""
    transmits = setup.transmits
    level = [index for index in range(len(transmits)) if _fires_at_once(setup, index)]
    weights = np.array([transmits[index].weights for index in level])
    turns = [bool(row.min() < 0 < row.max()) for row in weights]
    if not any(turns):
        return []
    spectra = np.fft.fft(weights, _PADDING * setup.probe.n_elements)
    square = [np.unique(np.abs(row[row != 0]).round(6)).size == 1 for row in weights]
    candidates: dict[tuple[int, int], float] = {}
    for a in range(len(level)):
        peaks = np.abs(spectra[a] + 1j * spectra[a + 1 :]).max(axis=1, initial=0)
        matches = (peaks / np.hypot(weights[a], weights[a + 1 :]).sum(axis=1)) ** 2
        for b, match in enumerate(matches, a + 1):
            first, second = transmits[level[a]], transmits[level[b]]
            least = _LEAST_MATCH["square" if square[a] and square[b] else "smooth"]
            if match > least and (turns[a] or turns[b]) and first.code == second.code:
                candidates[a, b] = match
    first_choice = _neighbours(candidates, turns) or _even_with_odd(candidates, turns, weights)
    beams: list[ArrayBeam] = []
    taken: set[int] = set()
    for a, b in [*first_choice, *sorted(candidates, key=lambda pair: -candidates[pair])]:
        if not taken & {a, b}:
            kx = _peak(np.abs(spectra[a] + 1j * spectra[b])) / setup.probe.pitch
            if pair := _pair(setup, (level[a], level[b]), kx, square=square[a] and square[b]):
                beams += pair
                taken |= {a, b}
    return beams


def _neighbours(matches: dict[tuple[int, int], float], turns: list[bool]) -> list[tuple[int, int]]:
    """Return the best pairing of neighbours that leaves out no weighting that changes sign, if any.

    Low square waves look much alike, so only their order says which belong together.
    """
    best: list[tuple[float, list[tuple[int, int]]]] = [(0.0, [])]
    for last, turning in enumerate(turns):
        options = [(best[last][0] - (math.inf if turning else 0), best[last][1])]
        if (pair := (last - 1, last)) in matches:
            options.append((best[last - 1][0] + matches[pair], [*best[last - 1][1], pair]))
        best.append(max(options))
    return best[-1][1] if math.isfinite(best[-1][0]) else []


def _even_with_odd(
    matches: dict[tuple[int, int], float], turns: list[bool], weights: Floats
) -> list[tuple[int, int]]:
    """Pair even with odd weightings, so that the fewest that change sign are left out."""
    from scipy.optimize import linear_sum_assignment  # Slow to import.

    even, scores = (weights * weights[:, ::-1]).sum(axis=1) > 0, np.zeros((len(turns),) * 2)
    for (a, b), match in matches.items():
        if even[a] != even[b]:
            scores[(a, b) if even[a] else (b, a)] = match + 10 * (turns[a] + turns[b])
    chosen = zip(*linear_sum_assignment(scores, maximize=True), strict=True)
    return [(int(min(pair)), int(max(pair))) for pair in chosen if scores[pair]]


def is_half_a_pair(setup: Setup, index: int) -> bool:
    """Say whether a transmit is weighted with one sinusoid, or with its square wave."""
    weights = setup.transmits[index].weights
    if not _fires_at_once(setup, index) or not weights.min() < 0 < weights.max():
        return False
    spectrum = np.abs(np.fft.rfft(weights, _PADDING * weights.size))
    return bool(2 * spectrum.max() ** 2 > 0.62 * weights.size * (weights**2).sum())


def beam_edges(places: Floats, turn: float) -> tuple[Ray, Ray]:
    """Return the edges of a beam from these elements, whose phase turns so far in a wavelength.

    Its angle varies over the band, so they are those of the band's two ends.
    """
    sines = turn / (2 * math.pi) / np.array([0.8, 1.3])
    left, right = np.sort(np.arcsin(np.clip(sines, -_WIDEST_SINE, _WIDEST_SINE)))
    return Ray(places.min(), 0, left), Ray(places.max(), 0, right)


def _fires_at_once(setup: Setup, index: int) -> bool:
    transmit = setup.transmits[index]
    spread = np.ptp(transmit.delays[transmit.weights != 0]) * setup.probe.center_frequency
    return setup.probe.kind == "linear" and bool(spread <= 2 * FLATNESS)


def _peak(magnitudes: Floats) -> float:
    """Return the size of a spectrum's strongest frequency, in radians an element."""
    size, best = magnitudes.size, int(magnitudes.argmax())
    before, top, after = np.log(magnitudes[(best + np.arange(-1, 2)) % size])
    place = best + (after - before) / (4 * top - 2 * (before + after))
    return float(2 * math.pi * abs((place / size + 0.5) % 1 - 0.5))


def _pair(setup: Setup, indices: Sequence[int], kx: float, *, square: bool) -> list[ArrayBeam]:
    x, fired = setup.probe.positions[:, 0], [setup.transmits[index] for index in indices]
    weights = np.array([transmit.weights for transmit in fired])
    times = [transmit.delays[transmit.weights != 0].mean() for transmit in fired]
    used = weights.any(axis=0)
    basis = np.stack([np.cos(kx * x), np.sin(kx * x)], axis=1)
    parts = np.linalg.lstsq(basis[used], weights.T[used])[0]
    if np.ptp(times) * setup.probe.center_frequency > 0.01 or not np.linalg.cond(parts) < 3:
        return []
    amplitude = np.abs(weights).max() if square else np.hypot(*weights)[used].mean()
    beams = []
    for sign in (1, -1):
        factors = amplitude * np.linalg.solve(parts, np.array([1, -1j * sign]))
        beams.append(
            ArrayBeam(
                mix=tuple(zip(indices, factors.tolist(), strict=True)),
                edges=beam_edges(x[used], sign * kx * setup.wavelength),
                code=fired[0].code,
                origin_time=float(np.mean(times)),
                wavenumber=sign * kx,
            )
        )
    return beams

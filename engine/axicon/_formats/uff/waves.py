"""From a UFF sequence's sources to each element's delay and weight."""

import math
from typing import Any

import numpy as np

from axicon._arrays import Floats
from axicon._formats.hdf5 import Hdf5
from axicon._formats.reading import Reading
from axicon._formats.uff import BEHIND, PHOTOACOUSTIC, PLANE
from axicon._methods.sources import front_paths

# What a line of a linear scan is taken to be fired with, if the file does not say.
_F_NUMBER = 1.5
_FEWEST_ELEMENTS = 8


def read_waves(
    file: Hdf5, waves: list[Any], positions: Floats, speed: float | None, reading: Reading
) -> tuple[Floats, Floats, Floats]:
    """Return the delays and weights (wave, element), and the offset of each wave's clock."""
    kinds = [file.number(wave, "wavefront") for wave in waves]
    sources = [_point(file, wave, "source") for wave in waves]
    sources = [
        (toward, math.inf if kind == PLANE else distance)
        for (toward, distance), kind in zip(sources, kinds, strict=True)
    ]
    speeds = np.array([[file.number(wave, "sound_speed") or speed or 1540.0] for wave in waves])
    offsets = -np.array([file.number(wave, "delay") or 0.0 for wave in waves])
    weights = _weights(file, waves, sources, positions, reading)

    # USTB takes a source just behind the origin as ahead of it, and other writers do not. Which was
    # meant shows in `delay`, as the waves' records begin about when they are fired.
    def spread(delays: Floats) -> float:
        firsts = np.where(weights, delays, np.inf).min(axis=1) + offsets
        firsts = firsts[np.isfinite(firsts)]
        return float(np.abs(np.diff(firsts)).sum() + 1e-3 * np.abs(firsts).sum())

    delays, other = (
        np.array([front_paths(positions, *source, behind) for source in sources]) / speeds
        for behind in (BEHIND, 0.0)
    )
    if offsets.any() and spread(other) < 0.99 * spread(delays):
        delays = other
    weights[[kind == PHOTOACOUSTIC for kind in kinds]] = 0
    if _is_axicon_s(file, waves[0]):  # Its `delay` only puts the delays back on their own clock.
        return delays + offsets[:, None], weights, 0 * offsets
    return delays, weights, offsets


def _is_axicon_s(file: Hdf5, wave: Any) -> bool:
    """MATLAB writes no doubles, and pyuff-ustb no version."""
    distance = file.find(wave, "source/distance")
    return "version" in file.root.attrs and getattr(distance, "dtype", None) == np.float64


def _point(file: Hdf5, wave: Any, name: str) -> tuple[Floats, float]:
    """Return the direction to a point, and its distance."""
    distance, azimuth, elevation = (
        file.number(wave, f"{name}/{part}") or 0.0 for part in ("distance", "azimuth", "elevation")
    )
    flat = math.cos(elevation)
    toward = np.array([math.sin(azimuth) * flat, math.sin(elevation), math.cos(azimuth) * flat])
    return toward, distance


def _weights(
    file: Hdf5,
    waves: list[Any],
    sources: list[tuple[Floats, float]],
    positions: Floats,
    reading: Reading,
) -> Floats:
    weights, foci, has_window = np.ones((len(waves), len(positions))), {}, False
    for index, (wave, (toward, distance)) in enumerate(zip(waves, sources, strict=True)):
        stored = file.values(wave, "apodization/apodization_vector")
        if is_stored := stored is not None and stored.size == len(positions):
            weights[index] = np.ravel(stored)
        has_window |= not is_stored and bool(file.number(wave, "apodization/window"))
        if math.isinf(distance):
            continue
        apart = np.linalg.norm(positions - distance * toward, axis=1)
        if apart.min() < 0.01 * np.sort(apart)[1]:  # A source on an element is that one alone.
            weights[index] = apart == apart.min()
        elif not is_stored and distance * toward[2] > -BEHIND:
            foci[index] = distance * toward
    if origins := _origins(file, waves, foci, positions):
        for index, origin in origins.items():
            weights[index] = _aperture(positions, origin, foci[index])
        reading.assumptions.append(
            "The focused beams have no weights, so their apertures are unknown. Each is taken as "
            f"f/{_F_NUMBER:g} about the start of its line, which may change levels away from the "
            "focus."
        )
    elif has_window:
        reading.assumptions.append("The waves' windows are not read, so every element fires.")
    return weights


def _origins(
    file: Hdf5, waves: list[Any], foci: dict[int, Floats], positions: Floats
) -> dict[int, Floats]:
    """Return where each line starts, unless they all start at the centre, as in a sector."""
    if len(foci) < 2:
        return {}
    pitch = np.sort(np.linalg.norm(positions - positions[0], axis=1))[1]
    points = {index: _point(file, waves[index], "origin") for index in foci}
    origins = {index: toward * distance for index, (toward, distance) in points.items()}
    if (
        np.isfinite(starts := np.array(list(origins.values()))).all()
        and np.ptp(starts[:, 0]) > pitch
    ):
        return origins
    # With no origins, a linear scan shows in foci that lie at one depth below the elements. Axicon
    # leaves out only weights that are all 1.
    is_own = _is_axicon_s(file, waves[0])
    apart = np.linalg.norm(np.array(list(foci.values()))[:, None] - positions, axis=2)
    # Between the two nearest elements, the foot is where the difference of squares says.
    nearest = np.argsort(apart, axis=1)[:, :2]
    first_end, second_end = positions[nearest.T]
    share = 0.5 - np.diff(np.take_along_axis(apart, nearest, axis=1) ** 2) / (2 * pitch**2)
    feet = first_end + share * (second_end - first_end)
    if is_own or not np.ptp(apart.min(axis=1)) < 0.1 * pitch < np.ptp(feet[:, 0]):
        return {}
    return dict(zip(foci, feet, strict=True))


def _aperture(positions: Floats, origin: Floats, focus: Floats) -> Floats:
    """Return weights that lie evenly about `origin`, so that the beam's axis starts there."""
    apart = np.linalg.norm(positions - origin, axis=1)
    ends = apart[[positions[:, 0].argmin(), positions[:, 0].argmax()]]
    reach = min(np.linalg.norm(focus - origin) / (2 * _F_NUMBER), ends.min())
    least = np.sort(apart)[:_FEWEST_ELEMENTS][-1]
    return np.asarray(apart <= 1.001 * max(reach, least), np.float64)

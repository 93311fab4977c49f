"""Each transmit's source, for the file formats that describe a wave by one."""

import math

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Setup
from axicon._methods.fronts import fit_front
from axicon._methods.scheme import recognise
from axicon._methods.waves import ArcSteeredWave, DivergingWave, FocusedBeam, PlaneWave


def source_of(setup: Setup, index: int) -> tuple[NDArray[np.float64], float] | None:
    """Return the direction from the origin to a transmit's source or focus, and how far that is.

    A plane wave's is infinitely far ahead, and a transmit with no single front has none.
    """
    transmit, positions = setup.transmits[index], setup.probe.positions
    firing = transmit.weights != 0
    wave = next((w for w in recognise(setup).waves if w.mix[0][0] == index), None)
    if isinstance(wave, ArcSteeredWave):
        wave = fit_front(setup, index, arcs=False)
    if isinstance(wave, PlaneWave):
        across, up = math.sin(wave.direction), math.sin(wave.direction_y)
        return np.array([across, up, math.sqrt(1 - across**2 - up**2)]), math.inf
    if firing.sum() == 1:
        point = positions[firing][0]
    elif isinstance(wave, DivergingWave) and (wave.source_y is not None or setup.probe.n_y == 1):
        point = np.array([wave.source[0], wave.source_y or 0.0, wave.source[1]])
    elif isinstance(wave, FocusedBeam):
        axis, depths = wave.axis, np.geomspace(1e-3, 2, 8000)[:, None]
        points = [axis.x, 0, axis.z] + depths * [math.sin(axis.angle), 0, math.cos(axis.angle)]
        paths = np.linalg.norm(points[:, None] - positions[firing], axis=2)
        point = points[(paths + setup.sound_speed * transmit.delays[firing]).std(axis=1).argmin()]
    else:
        return None
    distance = float(np.linalg.norm(point))
    return (point / distance if distance else np.array([0.0, 0.0, 1.0])), distance


def front_paths(
    positions: NDArray[np.float64],
    toward: NDArray[np.float64],
    distance: float,
    behind: float = 0.0,
) -> NDArray[np.float64]:
    """Return how far a front has gone at each element, from when it passed the origin.

    Its source is as `source_of` gives it. One whose z is not below `behind` is reached from the
    origin, and any other reaches the origin.
    """
    if math.isinf(distance):
        return positions @ toward
    source = distance * toward
    apart = np.linalg.norm(positions - source, axis=1)
    # An angle of 90° in float32 leaves a point of the array's face a little off it.
    rounding = 1e-6 * abs(distance)
    to_source = -abs(distance) if source[2] < min(behind, -rounding) else abs(distance)
    return np.asarray(to_source + (-apart if source[2] > rounding else apart))

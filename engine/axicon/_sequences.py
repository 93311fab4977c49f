"""The transmits of each scheme. Every one has a smallest delay of 0."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from axicon._arrays import Floats
from axicon._errors import InputError
from axicon._probe import Probe
from axicon._quantities import POSITION, SOUND_SPEED, TIME, count, finite, vector
from axicon._transmit import Code, Transmit

_CHIRP_STEPS_PER_PERIOD = 8
_CHIRP_RAMP = 0.05


def plane_waves(
    probe: Probe, angles: ArrayLike, sound_speed: float = 1540.0
) -> tuple[Transmit, ...]:
    """Return one steered plane wave for each angle.

    Parameters
    ----------
    probe
        The array that sends them.
    angles
        Steering angles in radians. A positive angle steers toward +x. For a matrix array each may
        be a pair, whose sines are the wave's direction cosines along x and y.
    sound_speed
        The speed, in m/s, that the delays are made for.
    """
    sines = np.sin(np.stack([_steering(part) for part in _pairs("angles", angles, probe)], axis=1))
    if ((ahead := 1 - (sines**2).sum(axis=1)) <= 0).any():
        raise InputError("A pair of angles steers the wave 90° or more from z.")
    paths = np.column_stack([sines, np.sqrt(ahead)]) @ probe.positions.T
    return tuple(_timed(path, sound_speed, probe.active) for path in paths)


def array_beams(probe: Probe, wavenumbers: ArrayLike, square: bool = False) -> tuple[Transmit, ...]:
    """Return limited-diffraction array beams: weights of cos kx·x and of sin kx·x, with no delays.

    Parameters
    ----------
    wavenumbers
        Each kx, in rad/m. Zero gives one transmit, and every other gives two. For a matrix array
        each may be a pair (kx, ky), which gives the four products of cosines and sines.
    square
        Send the weights' signs alone, so that one transmitter can drive every element.
    """
    if probe.radius:
        raise InputError(f"Array beams need a flat row or matrix, not a {probe.kind} array.")
    (x, y, _), weights = probe.positions.T, []
    for kx, ky in zip(*_pairs("wavenumbers", wavenumbers, probe), strict=True):
        across, up = (
            _weightings(kx, x, probe.pitch),
            _weightings(ky, y, probe.pitch_y or probe.pitch),
        )
        weights += [first * second * probe.active for second in up for first in across]
    return tuple(
        Transmit(np.zeros(x.size), np.sign(row.round(12)) if square else row) for row in weights
    )


def _weightings(wavenumber: float, places: Floats, pitch: float) -> list[Floats]:
    if not wavenumber:
        return [np.ones(places.size)]
    if not 0.5 < abs(wavenumber) * places[-1] < math.pi * places[-1] / pitch:
        raise InputError(
            f"A wavenumber of {wavenumber:g} rad/m is outside the {0.5 / places[-1]:.0f} to "
            f"{math.pi / pitch:.0f} rad/m that this array can send. "
            "For an angle θ, it is 2π sin θ over the wavelength in metres."
        )
    return [np.cos(wavenumber * places), np.sin(wavenumber * places)]


def diverging_waves(
    probe: Probe, angles: ArrayLike, width: float, sound_speed: float = 1540.0
) -> tuple[Transmit, ...]:
    """Return waves that each light a sector `width` wide about one of `angles`, all in radians.

    Each comes from the virtual source that sees the array's ends at the sector's edges. From a
    matrix array it lights a pyramid, and the second of a pair of angles tilts that toward +y.
    """
    x, y, z = probe.positions.T
    transmits = []
    for angle, tilt in zip(*map(_steering, _pairs("angles", angles, probe)), strict=True):
        if not 0 < finite("width", width) < math.pi - 2 * abs(angle):
            raise InputError(
                f"A sector {width:g} rad wide about {angle:g} rad does not lie before the array. "
                "Was it typed in degrees? Give it in radians."
            )
        left, right = math.tan(angle - width / 2), math.tan(angle + width / 2)
        behind = (x[-1] - x[0]) / (right - left)
        source = np.array([x[-1] - behind * right, -behind * math.tan(tilt), z[0] - behind])
        paths = np.linalg.norm(np.stack([x, y, z], axis=1) - source, axis=1)
        transmits.append(_timed(paths, sound_speed, probe.active))
    return tuple(transmits)


def focused_beams(
    probe: Probe,
    x: ArrayLike,
    z: ArrayLike,
    sound_speed: float = 1540.0,
    *,
    f_number: float = 0.0,
) -> tuple[Transmit, ...]:
    """Return one beam for each focus (`x`, `z`), in m. A single depth serves them all.

    With an `f_number` of 0 every element fires, as in a phased array's sector. Otherwise only those
    nearest the focus do, as in a linear scan.
    """
    if probe.n_y > 1:
        raise InputError(f"Focused beams need a row of elements, not a {probe.kind} array.")
    across, depths = vector("x", x), vector("z", z)
    if depths.size not in (1, across.size):
        raise InputError(f"There are {across.size} x and {depths.size} z. Give one z, or one each.")
    POSITION.check("The farthest focus", max(np.abs(across).max(), depths.max()))
    if depths.min() <= 0 or finite("f_number", f_number) < 0:
        raise InputError("A focus must lie before the array, and f_number cannot be negative.")
    elements, along = probe.positions, probe.pitch * np.arange(probe.n_elements)
    transmits = []
    for focus in np.broadcast(across, depths):
        distance = np.hypot(elements[:, 0] - focus[0], elements[:, 2] - focus[1])
        reach = max(distance.min() / (2 * f_number), 3.5 * probe.pitch) if f_number else math.inf
        nearest = np.interp(0, np.gradient(distance, edge_order=min(distance.size - 1, 2)), along)
        transmits.append(_timed(-distance, sound_speed, np.abs(along - nearest) <= reach))
    return tuple(transmits)


def inverted_pairs(transmits: Iterable[Transmit]) -> tuple[Transmit, ...]:
    """Return each transmit and then its inverse, for harmonic imaging by pulse inversion."""
    return tuple(
        Transmit(one.delays, sign * one.weights, one.code) for one in transmits for sign in (1, -1)
    )


def chirps(
    probe: Probe, transmits: Iterable[Transmit], duration: float, bandwidth: float = 1.0
) -> tuple[Transmit, ...]:
    """Return each transmit as a rising chirp, `duration` s long and `bandwidth` × f₀ wide.

    Its voltage is that of a plain pulse 1 / B long, so it gains duration × B in SNR.
    """
    center = probe.center_frequency
    if not 0.1 <= finite("bandwidth", bandwidth) <= 1.5:
        raise InputError(f"A chirp's bandwidth is a fraction from 0.1 to 1.5, not {bandwidth:g}.")
    if not 4 <= TIME.check("duration", duration) * bandwidth * center <= 200:
        raise InputError(
            f"A chirp of {duration:g} s has a time-bandwidth product of "
            f"{duration * bandwidth * center:.3g}. It must be from 4 to 200."
        )
    interval, swept = 1 / (_CHIRP_STEPS_PER_PERIOD * center), bandwidth * center
    share = np.linspace(0, 1, round(duration / interval) + 1)
    turns = duration * share * (center + swept * (share - 1) / 2)
    ramps = np.sin(np.pi / 2 * np.minimum(np.minimum(share, 1 - share) / _CHIRP_RAMP, 1))
    code = Code(2 * swept * interval * ramps * np.cos(2 * np.pi * turns), interval)
    return tuple(Transmit(one.delays, one.weights, code) for one in transmits)


def golay_pairs(
    probe: Probe, transmits: Iterable[Transmit], length: int = 8
) -> tuple[Transmit, ...]:
    """Return each transmit twice, with complementary codes of `length` one-cycle chips.

    A pair gains 2 × `length` in SNR over one plain pulse, and has no range sidelobes.
    """
    if count("length", length) not in (2, 4, 8, 16, 32, 64):
        raise InputError(f"A Golay code's length is a power of two from 2 to 64, not {length}.")
    first = second = np.ones(1)
    while first.size < length:
        first, second = np.append(first, second), np.append(first, -second)
    codes = [Code(chips, 1 / probe.center_frequency) for chips in (first, second)]
    return tuple(Transmit(one.delays, one.weights, code) for one in transmits for code in codes)


def _pairs(name: str, values: ArrayLike, probe: Probe) -> tuple[Floats, Floats]:
    """Return the parts along x and along y. Plain numbers are all along x."""
    if probe.n_y > 1 and (table := np.asarray(values, object)).shape[1:] == (2,):
        return vector(name, table[:, 0]), vector(name, table[:, 1])
    first = vector(name, values)
    return first, np.zeros(first.size)


def _steering(angles: ArrayLike) -> Floats:
    checked = vector("angles", angles)
    widest = checked[np.argmax(np.abs(checked))]
    if abs(widest) >= np.pi / 2:
        raise InputError(
            f"A steering angle of {widest:g} rad is 90° or more. "
            "Was it typed in degrees? Give it in radians."
        )
    return checked


def _timed(path: Floats, sound_speed: float, active: NDArray[np.bool_]) -> Transmit:
    delays = (path - path[active].min()) / SOUND_SPEED.check("sound_speed", sound_speed)
    return Transmit(np.where(active, delays, 0.0), active)

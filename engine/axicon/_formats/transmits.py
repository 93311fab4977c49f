"""A file's transmits: from its delays, or from the angles or sources that stand in for them."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from axicon._acquisition import RECIPE_CANNOT_TIME, UNKNOWN_TIMING, Samples, Setup
from axicon._arrays import Floats
from axicon._errors import FileError, InputError
from axicon._formats.description import Description
from axicon._formats.found import Found
from axicon._formats.frames import changed
from axicon._formats.synthesis import is_capture, synthesise
from axicon._methods.conventions import on_clock, transposed
from axicon._quantities import POSITION, SOUND_SPEED
from axicon._sequences import plane_waves
from axicon._transmit import Transmit

if TYPE_CHECKING:
    from axicon._formats.reading import Reading

_RECEIVE_ONLY = (
    'No element fires, as in photoacoustics, so the geometry "receive_only" is used. Time 0 is '
    "when the sources emit."
)


def without_silent_transmits(reading: "Reading", found: Found) -> Found:
    """Leave out the records for which no element fires. If all are such, they are receive-only."""
    shape = found.samples.shape[1:3]
    tables = [table for table in (found.delays, found.weights) if table is not None]
    if not tables or any(table.shape not in (shape, (1, shape[1])) for table in tables):
        return found
    is_on = np.ones(shape, np.bool_)
    is_on &= True if found.delays is None else ~np.isnan(found.delays)
    is_on &= True if found.weights is None else found.weights != 0
    if (fires := np.asarray(is_on.any(axis=1))).all():
        return found
    if not fires.any():
        reading.assumptions.append(_RECEIVE_ONLY)
        one_way = {"geometry": "receive_only"}
        return replace(found, delays=np.zeros(shape), weights=None, processing=one_way)
    note = (
        f"No element fires in {shape[0] - fires.sum()} of a frame's {shape[0]} transmits, the "
        f"first being number {fires.argmin()} from 0. Their records are left out."
    )
    times, interval = found.frame_times, reading.supplied.pulse_interval or found.pulse_interval
    if times is None and interval:  # They still take their time.
        times = interval * shape[0] * np.arange(found.samples.shape[0], dtype=np.float64)
    elif times is None and found.samples.shape[0] > 1:
        note += f" {UNKNOWN_TIMING}: give the file a pulse interval, since {RECIPE_CANNOT_TIME}."
    reading.assumptions.append(note)
    kept = {
        name: values[fires]
        for name in ("delays", "weights", "offsets", "angles", "start_times")
        if np.shape(values := getattr(found, name))[:1] == shape[:1]
    }
    samples = changed(reading.name, found.samples, lambda frame: frame[fires])
    return replace(found, samples=samples, frame_times=times, kept=fires, **kept)


def with_transmits(
    reading: "Reading", found: Found, setup: Setup, samples: Samples, late: Floats
) -> tuple[Setup, Samples]:
    """Return the set-up with its transmits, and their echoes.

    A record that starts `late` is one whose transmit fired early.
    """
    supplied, stored = reading.supplied, _stored(reading, found)
    is_described = supplied.angles is not None or supplied.focus or supplied.sources or not stored
    fired = replace(setup, sound_speed=_speed_of_delays(reading, found, setup, bool(is_described)))
    if not is_described:
        fired = replace(fired, transmits=stored)
        fired = transposed(fired) if supplied.transpose_delays else fired
        offsets = np.zeros(1) if found.offsets is None else found.offsets
        return replace(setup, transmits=_on_the_clock(reading, fired, offsets - late)), samples

    angles = found.angles if supplied.angles is None else supplied.angles
    if angles is None and not supplied.sources:
        angles = [0.0] * samples.shape[1]
        reading.assumptions.append(
            f"No delays or angles are stored, so each of the {math.prod(samples.shape[:2])} "
            "firings is taken as an unsteered wave."
        )
    delays, weights = described_waves(reading, fired, angles)
    if found.kept is not None and len(delays) == found.kept.size:
        delays, weights = delays[found.kept], weights[found.kept]
    captured = found.weights is not None and is_capture(found.weights)
    if found.weights is not None and len(found.weights) in (1, len(delays)) and not captured:
        weights *= found.layout.fired(0 * found.weights, found.weights)[1]
    else:
        weights *= found.layout.ordered(np.ones((1, found.layout.places.size))) != 0
        _note_unknown_apertures(reading, setup)
    fired = replace(fired, transmits=tuple(map(Transmit, delays, weights)))
    _note_steering_speed(reading, found, fired)
    if captured and stored:
        waves = _on_the_clock(reading, fired, np.zeros(1))
        offsets = np.zeros(1) if found.offsets is None else found.offsets
        rate, mixed = setup.sampling_frequency, setup.demodulation_frequency
        alone = _shifted(stored, offsets - late)
        samples = synthesise(reading.name, samples, alone, waves, rate, mixed)
        return replace(setup, transmits=waves), samples
    if len(delays) != samples.shape[1]:
        raise count_mismatch(reading, samples.shape[1], len(delays))
    return replace(setup, transmits=_on_the_clock(reading, fired, -late)), samples


def described_waves(
    reading: "Reading", setup: Setup, angles: ArrayLike | None
) -> tuple[Floats, Floats]:
    """Return the delays and weights (wave, element) for the user's sources, or for `angles`.

    The delays are made for the set-up's sound speed, and each wave's first is 0.
    """
    supplied, probe, speed = reading.supplied, setup.probe, setup.sound_speed
    if supplied.sources:
        if supplied.angles is not None or supplied.focus:
            raise InputError("sources say where each wave comes from. Leave out angles and focus.")
        points = np.array([(p[0], p[1] * (len(p) == 3), p[-1]) for p in supplied.sources])
        POSITION.check("The farthest of the sources", points.flat[np.abs(points).argmax()])
        converges = points[:, 2:] > 0
    else:
        assert angles is not None
        delays = np.array([wave.delays for wave in plane_waves(probe, angles, speed)])
        if not supplied.focus:
            return delays, np.ones(delays.shape)
        turned = np.stack([np.sin(angles), np.zeros(len(delays)), np.cos(angles)], axis=1)
        points = POSITION.check("focus", supplied.focus) * turned
        converges = np.array(supplied.focus > 0)
    apart = np.linalg.norm(probe.positions - points[:, None], axis=2)
    paths = np.where(converges, -apart, apart)
    # A source on an element is that element alone.
    is_alone = apart < 0.02 * probe.pitch
    weights = np.where(is_alone.any(axis=1, keepdims=True), is_alone, True).astype(np.float64)
    first = np.where(weights, paths, np.inf).min(axis=1, keepdims=True)
    return weights * (paths - first) / speed, weights


def steering_speed(supplied: Description, otherwise: float) -> float:
    """Return the sound speed that the user says the delays were made for, or else `otherwise`."""
    given = supplied.steering_speed
    return otherwise if given is None else SOUND_SPEED.check("steering_speed", given)


def unused_options(supplied: Description, *, is_described: bool) -> list[str]:
    """Return notes on options that do nothing. Transmits are stored, unless `is_described`."""
    if supplied.steering_speed is not None and not is_described:
        return ["The file has its own delays, so the steering speed is unused."]
    if supplied.transpose_delays and is_described:
        return ["No table of delays is used, so none is transposed."]
    return []


def count_mismatch(reading: "Reading", n_transmits: int, n_waves: int) -> FileError:
    what = "sources" if reading.supplied.sources else "angles"
    return reading.unsettled(f"has {n_transmits} transmits in a frame, and {n_waves} {what}.", what)


def _stored(reading: "Reading", found: Found) -> tuple[Transmit, ...]:
    """NaN is no firing."""
    if found.delays is None:
        return ()
    if found.delays.shape != found.samples.shape[1:3]:
        raise FileError(
            f"{reading.name} has delays shaped {found.delays.shape}, for "
            f"{found.samples.shape[1]} transmits of {found.samples.shape[2]} elements."
        )
    off = np.isnan(found.delays)
    weights = np.where(off, 0.0, 1.0 if found.weights is None else found.weights)
    return tuple(map(Transmit, *found.layout.fired(np.where(off, 0.0, found.delays), weights)))


def _on_the_clock(reading: "Reading", fired: Setup, offsets: Floats) -> tuple[Transmit, ...]:
    if time_zero := reading.supplied.time_zero:
        fired = on_clock(fired, time_zero)
    return _shifted(fired.transmits, offsets)


def _shifted(transmits: tuple[Transmit, ...], offsets: Floats) -> tuple[Transmit, ...]:
    pairs = zip(transmits, np.broadcast_to(offsets, len(transmits)), strict=True)
    return tuple(Transmit(one.delays + offset, one.weights) for one, offset in pairs)


def _own_speed(found: Found) -> float | None:
    is_sound = SOUND_SPEED.low <= (found.sound_speed or 0.0) <= SOUND_SPEED.high
    return found.sound_speed if is_sound else None


def _speed_of_delays(reading: "Reading", found: Found, setup: Setup, is_described: bool) -> float:
    reading.assumptions.extend(unused_options(reading.supplied, is_described=is_described))
    return steering_speed(reading.supplied, _own_speed(found) or setup.sound_speed)


def _note_steering_speed(reading: "Reading", found: Found, fired: Setup) -> None:
    """Say where a sound speed for the file means more than the same speed in a recipe."""
    supplied = reading.supplied
    if supplied.sound_speed in (None, 1540) or supplied.steering_speed or _own_speed(found):
        return
    if any(np.ptp(transmit.delays) for transmit in fired.transmits):
        reading.assumptions.append(
            f"The file has no sound speed to go with the angles, so they hold at "
            f"{fired.sound_speed:g} m/s. A recipe's sound speed differs: it keeps the delays, "
            "and so changes the angles. If the scanner made its delays for "
            "another speed, such as 1540 m/s, give that as steering_speed (--steering-speed)."
        )


def _note_unknown_apertures(reading: "Reading", setup: Setup) -> None:
    """Foci that lie side by side are a linear scan, in which few of the elements fire."""
    foci = np.array([(p[0], p[-1]) for p in reading.supplied.sources or () if p[-1] > 0])
    if len(foci) > 2 and np.ptp(foci[:, 1]) < setup.wavelength < np.ptp(foci[:, 0]):
        reading.assumptions.append(
            "No weights are stored, so the apertures are unknown and every element is taken to "
            "fire for each focus. If only those above it did, save their weights as TXapodization."
        )

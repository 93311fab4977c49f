"""Echoes that focus far better under another reading of their file.

Speckle under an unfocused wave is about as bright under any reading. `compounding` sees to that
case, where there are several waves.
"""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Setup
from axicon._checks.misreadings import CLOCKS, CONJUGATE, FLIPPED, MISFIT, TRANSPOSED, Misreading
from axicon._checks.peaks import peak_powers
from axicon._checks.records import after_the_bang, spread_channels
from axicon._errors import InputError
from axicon._methods.fronts import fit_front
from axicon._methods.problem import NonFiniteEchoesError
from axicon._methods.waves import FocusedBeam, Front, Wave
from axicon._transmit import Transmit

EFFECT = "As it is, targets are blurred, doubled or misplaced."

# The peaks' power must rise by so much.
_FAR_BETTER = 2.0
# A reading with two options must beat one with either by so much.
_SIMPLER = 1.25
# In periods. No envelope shows a smaller change of the delays.
_LEAST_CHANGE = 2
_MOST_BEAMS = 6
_LARGEST_SPOT = 4
_SPEED_RATIOS = (0.9, 0.93, 0.96, 0.98, 1.02, 1.04, 1.07, 1.1)
_AS_GOOD = 0.9
# Below this share of the brightest point, a peak may be one of its sidelobes.
_GHOSTS = 0.1


class Sharpness:
    """The check, planned for a set-up. `frequency` is that of its echoes.

    Attributes
    ----------
    turned
        The set-up with its table of delays transposed, if its transmits are then fronts.
    """

    def __init__(self, setup: Setup, waves: tuple[Wave, ...], frequency: float) -> None:
        self._setup, self._frequency = setup, frequency
        self._waves = {wave.mix[0][0]: wave for wave in waves if len(wave.mix) == 1}
        self.turned = _turned(setup, waves)

    def __call__(self, frame: NDArray[Any], *, is_lined_up: bool) -> str | None:
        """Return a warning, if there is cause for one. `is_lined_up` says that the waves agree."""
        try:
            return self._judge(frame, self._readings(is_lined_up))
        except (InputError, NonFiniteEchoesError):  # The reconstruction has its own word on these.
            return None

    def _judge(self, frame: NDArray[Any], readings: list[Misreading]) -> str | None:
        setups, records = self._candidates(frame, readings)
        peaks = peak_powers(setups, records, self._frequency) if len(setups) > 1 else {}
        if not peaks or not (own := peaks.pop(Misreading())).overall > 0:
            return None
        gains = {reading: found.overall / own.overall for reading, found in peaks.items()}
        if FLIPPED in peaks:  # A bright point on the axis is the same to mirrored waves.
            aside = peaks[FLIPPED].aside / max(own.aside, _GHOSTS * own.overall)
            gains[FLIPPED] = max(gains[FLIPPED], aside)
        # A tilted plate's echo may miss the aperture as it is read. A bright line is no focus.
        gains |= {r: 0.0 for r, found in peaks.items() if found.size > _LARGEST_SPOT}
        best = max(gains, key=lambda r: gains[r] / _SIMPLER ** bool(r.time_zero and r.switches))
        if not (gain := gains[best]) > _FAR_BETTER:
            return None
        condition, advice = best.condition, best.advice
        # Another clock or sign moves targets in depth, and so can make up for another error.
        if not (best.conjugate or best.transpose_delays):
            speed, peak = self._best_speed(setups[Misreading()], records)
            if _AS_GOOD * peak > gain * own.overall:
                condition, gain = f"the sound speed were nearer {speed:.0f} m/s", peak / own.overall
                advice = "Check the sound speed, and then the start time."
            elif peak > _AS_GOOD * gain * own.overall:
                advice += f" Or the sound speed is nearer {speed:.0f} m/s, which does as well."
            else:
                advice += " A wrong start time or a curved reflector can look the same."
        return (
            f"{MISFIT}: they would focus {10 * math.log10(gain):.0f} dB better if {condition}. "
            f"{EFFECT} {advice}"
        )

    def _best_speed(self, setup: Setup, records: NDArray[Any]) -> tuple[float, float]:
        """Return the sound speed that focuses best with the delays as given, and its peak power."""
        peaks = {}
        for ratio in _SPEED_RATIOS:
            other = dataclasses.replace(setup, sound_speed=round(ratio * setup.sound_speed, -1))
            found = peak_powers({Misreading(): other}, records, self._frequency)
            peaks[other.sound_speed] = found[Misreading()].overall
        return max(peaks.items(), key=lambda pair: pair[1])

    def _readings(self, is_lined_up: bool) -> list[Misreading]:
        setup, waves = self._setup, self._waves.values()
        # A matrix is judged by its middle row, which knows nothing of steering along y.
        are_fronts = all(isinstance(w, Front) and abs(w.direction_y) < 0.01 for w in waves)
        if is_lined_up:  # Then the clock can be wrong only by one time for all.
            lengths = [np.ptp(t.delays[t.weights != 0]) for t in setup.transmits]
            are_alike = np.ptp(lengths) * self._frequency < _LEAST_CHANGE
            return [c for c in CLOCKS if not c.flip_steering] if are_alike and are_fronts else []
        readings = [CONJUGATE] * (setup.demodulation_frequency is not None)
        readings += [TRANSPOSED] * bool(self.turned)
        if not are_fronts:
            return readings
        if any(isinstance(wave, FocusedBeam) for wave in waves):
            return [*readings, FLIPPED]  # Their clocks differ by too little to blur them.
        # One wave's focus cannot tell two options apart.
        several = len({wave.edges for wave in waves}) > 1
        return [*readings, FLIPPED, *(c for c in CLOCKS if several or not c.flip_steering)]

    def _candidates(
        self, frame: NDArray[Any], readings: list[Misreading]
    ) -> tuple[dict[Misreading, Setup], NDArray[Any]]:
        """Return a few transmits under each reading that differs, and their records."""
        if not readings or not (chosen := self._transmits(frame, readings)):
            return {}, frame[:0]
        setups, probe = {Misreading(): _only(self._setup, chosen)}, self._setup.probe
        for reading in readings:
            if reading.transpose_delays and self.turned:
                other = _only(self.turned, chosen)
            else:
                other = reading.applied_to(setups[Misreading()])
            if reading.conjugate or not any(_is_alike(other, one) for one in setups.values()):
                setups[reading] = other
        row = slice(probe.n_y // 2 * probe.n_x, (probe.n_y // 2 + 1) * probe.n_x)
        setups = {reading: _one_row(one, row) for reading, one in setups.items()}
        return setups, frame[chosen, row]

    def _transmits(self, frame: NDArray[Any], readings: list[Misreading]) -> list[int]:
        """Return the transmits to image: some from end to end, or the beams with most echoes."""
        setup = self._setup
        usable = [
            index
            for index, wave in self._waves.items()
            if isinstance(wave, Front)
            or self.turned
            or np.count_nonzero(setup.transmits[index].weights) == 1
        ]
        if not usable:
            return []
        kind = fit_front(self.turned, usable[0]) if self.turned else self._waves[usable[0]]
        if isinstance(kind, FocusedBeam):
            rows, start = spread_channels(setup.probe.active), after_the_bang(setup, usable[0])
            if start >= frame.shape[2]:
                return []
            levels = [np.var(frame[index][rows, start:], axis=1).sum() for index in usable]
            parts = np.array_split(np.arange(len(usable)), min(len(usable), _MOST_BEAMS))
            return [usable[max(part, key=levels.__getitem__)] for part in parts]
        if not self.turned:
            usable.sort(key=lambda index: self._waves[index].direction)
        middle = usable[len(usable) // 2]
        return [middle] if readings == [CONJUGATE] else sorted({usable[0], middle, usable[-1]})


def _turned(setup: Setup, waves: tuple[Wave, ...]) -> Setup | None:
    probe = setup.probe
    if len(setup.transmits) != probe.n_elements or probe.n_y > 1:
        return None
    if all(isinstance(wave, FocusedBeam) for wave in waves):  # A linear scan is alike both ways.
        return None
    try:
        other = TRANSPOSED.applied_to(setup)
        fronts = [fit_front(other, index) for index in (0, probe.n_x // 3, probe.n_x - 1)]
    except InputError:
        return None
    return other if all(isinstance(front, Front) for front in fronts) else None


def _only(setup: Setup, transmits: list[int]) -> Setup:
    return dataclasses.replace(setup, transmits=tuple(setup.transmits[n] for n in transmits))


def _one_row(setup: Setup, row: slice) -> Setup:
    probe = dataclasses.replace(setup.probe, n_y=1, pitch_y=None, circular=False)
    transmits = tuple(Transmit(t.delays[row], t.weights[row]) for t in setup.transmits)
    return dataclasses.replace(setup, probe=probe, transmits=transmits)


def _is_alike(one: Setup, other: Setup) -> bool:
    least = _LEAST_CHANGE / one.probe.center_frequency
    return all(
        np.array_equal(a.weights != 0, b.weights != 0)
        and np.abs(a.delays - b.delays)[a.weights != 0].max() < least
        for a, b in zip(one.transmits, other.transmits, strict=True)
    )

"""Waves that do not add up: because the scene moves, or because the set-up is wrong.

Waves that merely disagree may be noise. So each warning rests on finding that they do agree, once a
steady motion, another steering sign or another clock is allowed for, or in all but their phase.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Setup
from axicon._arrays import Floats
from axicon._checks.misreadings import CLOCKS, CONJUGATE, FLIPPED, Misreading
from axicon._checks.motion import PulsePair, motion_warning
from axicon._checks.patches import Patch, PatchImager
from axicon._checks.wave_pairs import Comparison, Waves
from axicon._methods.problem import Problem
from axicon._methods.waves import ArcSteeredWave, DivergingWave, Front, PlaneWave

# Noise gives a pair of waves a likeness of 0.11, and this much once in a million.
_ALIKE = 0.55
# Waves that agree better than the first are sound. Below the second, they are 60° apart or more.
_LINED_UP = 0.65
_OUT_OF_PHASE = 0.5
# A patch with less than this share of the other's energy may hold only the other's ghosts.
_FAINT = 0.05

_SPEED_RATIOS = (0.86, 0.93, 1.07, 1.15)

_EFFECT = "Compounding then dims, blurs or doubles each target."
MISALIGNED = "Steered waves do not line up"


class Verdict(NamedTuple):
    """`is_lined_up` if the waves were found to agree, with or without a steady motion."""

    warning: str | None
    is_lined_up: bool = False


class Compounding:
    """The checks, planned for a problem whose waves have these `looks`."""

    def __init__(self, problem: Problem, looks: Sequence[Sequence[int]]) -> None:
        setup, waves = problem.setup, problem.waves
        self._problem, self._is_coherent = problem, problem.options.compounding != "incoherent"
        looks = [[n for n in look if waves[n].mix[0][1]] for look in looks]
        looks = [look for look in looks if look and isinstance(waves[look[0]], Front)]
        pairs = [look for look in looks if len(look) > 1]
        self._pair = PulsePair(problem, pairs[len(pairs) // 2]) if pairs else None
        self._looks = [
            look
            for look in looks
            if isinstance(waves[look[0]], PlaneWave | DivergingWave | ArcSteeredWave)
            and waves[look[0]].code == waves[looks[0][0]].code
        ]
        if len(self._looks) < 2:
            return
        self._imager = PatchImager(problem)
        self._transmits = [waves[look[0]].mix[0][0] for look in self._looks]
        fired = [setup.transmits[n] for n in self._transmits]
        self._signs = [np.sign(one.weights[np.abs(one.weights).argmax()]) for one in fired]
        delays = np.array([one.delays for one in fired])
        is_on = np.array([one.weights for one in fired]) * self._imager.active != 0
        self._delays = np.where(is_on, delays, np.inf)
        # The flattest wave is the least changed by a wrong sign or clock.
        self._flattest = int(
            (np.where(is_on, delays, -np.inf).max(1) - self._delays.min(1)).argmin()
        )
        self._other_delays = _other_conventions(self._delays, setup)

    def __call__(self, frames: Sequence[NDArray[Any]], *, for_maps: bool) -> Verdict:
        """Return a warning for the first of these frames that needs one.

        Maps are made of scenes that move, so they are warned of a wrong set-up alone.
        """
        if self._pair and not for_maps:
            for frame in frames:
                step = self._pair.phase_step(frame)
                if step and (warning := motion_warning(self._problem, self._pair.look, *step)):
                    return Verdict(warning)
        if len(self._looks) < 2:
            return Verdict(None)
        waves = [Waves(self._imager, frame, self._transmits, self._signs) for frame in frames]
        # Each frame is compared with the next, to learn whether the scene is still.
        is_lined_up = False
        for index, own in enumerate(waves[:-1] or waves):
            later, found = waves[index + 1] if len(waves) > 1 else None, self._compare_patches(own)
            agree = all(_agreements(each)[1] > _LINED_UP for _, each in found)
            is_lined_up |= agree and any(self._would_show_a_flip(patch) for patch, _ in found)
            if warning := self._judge(own, later, found, for_maps=for_maps, is_first=index == 0):
                return Verdict(warning)
        return Verdict(None, is_lined_up)

    def _would_show_a_flip(self, patch: Patch) -> bool:
        """A patch on the array's axis is reached at the same times by mirrored waves."""
        given, flipped = (
            (patch.distances / self._imager.speed + delays).min(axis=1)
            for delays in (self._delays, self._other_delays[FLIPPED])
        )
        is_symmetric = np.allclose(self._delays, self._other_delays[FLIPPED], rtol=0, atol=1e-9)
        return bool(is_symmetric or np.ptp(given - flipped) * self._imager.frequency > 1 / 2)

    def _judge(
        self,
        waves: Waves,
        later: Waves | None,
        found: list[tuple[Patch, Comparison]],
        *,
        for_maps: bool,
        is_first: bool,
    ) -> str | None:
        motion, out_of_phase, moves = None, None, for_maps and later is None
        for patch, comparison in found:
            if not (alike := comparison.alike(_ALIKE)):
                continue
            step, steady = alike.steady_motion()
            is_steady = steady > 0.8 * alike.likeness
            added = [n for look in alike.waves for n in self._looks[look]]
            loses = is_steady and motion_warning(self._problem, added, step, self._imager.frequency)
            if not loses and alike.agreement > _LINED_UP * alike.likeness:
                continue
            if later is None:
                is_still = not is_steady and not for_maps
            else:
                # Noise lowers both figures alike.
                same = waves.stillness(later, patch, self._flattest, self._delays[self._flattest])
                is_still = same > 0.95 * alike.likeness
                moves |= not is_still
            if not is_still:
                motion = motion or loses or None
            elif loses or alike.agreement < _OUT_OF_PHASE * alike.likeness:
                out_of_phase = out_of_phase or _out_of_phase(patch, alike)
        # The set-up is the same in every frame, so poor agreement alone is looked into once.
        is_poor = is_first and any(each.agreement < _LINED_UP for _, each in found)
        # Motion can mimic a small error of the set-up, but seldom on two patches at once.
        may_be_motion = moves and (for_maps or len(found) < 2)
        if (motion or out_of_phase or is_poor) and (
            warning := self._better_reading(waves, found, may_be_motion=may_be_motion)
        ):
            return warning
        return out_of_phase or (motion if self._is_coherent and not for_maps else None)

    def _compare_patches(self, waves: Waves) -> list[tuple[Patch, Comparison]]:
        wave = self._flattest
        patches = self._imager.find(waves.channels(wave), self._transmits[wave], self._delays[wave])
        found = [(patch, each) for patch in patches if (each := waves.compare(patch, self._delays))]
        most = max((each.energies.mean() for _, each in found), default=0.0)
        return [(patch, each) for patch, each in found if each.energies.mean() > _FAINT * most]

    def _better_reading(
        self, waves: Waves, found: list[tuple[Patch, Comparison]], *, may_be_motion: bool
    ) -> str | None:
        """Return a warning if the waves agree far better under other conventions or speeds."""
        as_given = np.array([_agreements(each) for _, each in found])
        readings: list[tuple[Misreading | str, Floats, float]] = [
            (reading, delays, 1.0) for reading, delays in self._other_delays.items()
        ]
        if not may_be_motion and any(
            each.likeness > _ALIKE / 2 and each.agreement < _OUT_OF_PHASE for _, each in found
        ):
            for ratio in _SPEED_RATIOS:
                speed = round(ratio * self._imager.speed, -1)
                readings.append(
                    (f"the sound speed were nearer {speed:.0f} m/s", self._delays, ratio)
                )
        best, warning = _ALIKE, None
        for reading, delays, ratio in readings:
            heard = waves.conjugate() if reading == CONJUGATE else waves
            other = np.array([_agreements(heard.compare(p, delays, ratio)) for p, _ in found])
            # A patch of noise tells nothing either way.
            if not (tells := np.maximum(as_given[:, 1], other[:, 1]) > _ALIKE).any():
                continue
            given, moving = as_given[tells].mean(axis=0)
            still, steady = other[tells].mean(axis=0)
            # Tissue is always a little off the speed that is given, so another must gain more.
            gains = given < (0.85 if ratio == 1 else _OUT_OF_PHASE) * still
            if gains and still > 0.95 * moving and not may_be_motion:
                score = still  # With no motion, it does as well as any motion does.
            elif ratio == 1 and moving < _LINED_UP * steady:
                score = 0.9 * steady  # No motion makes up for the error.
            else:
                continue
            # On the array's axis, a mirrored wave is as good as the wave itself.
            if isinstance(reading, Misreading) and reading.time_zero and reading.flip_steering:
                score *= 0.85
            if score > best:
                best, warning = score, _misread(given, max(still, steady), reading)
        return warning


def _agreements(comparison: Comparison | None) -> tuple[float, float]:
    """Return the agreement as it is, and with a steady motion allowed for."""
    return (comparison.agreement, comparison.steady_motion()[1]) if comparison else (0.0, 0.0)


def _misread(given: float, other: float, reading: Misreading | str) -> str:
    advice = "Check the sound speed, and then the angles and the time of each wave's first sample."
    if isinstance(reading, Misreading):
        advice, reading = reading.advice, reading.condition
    return (
        f"{MISALIGNED}: their images agree by {100 * max(given, 0):.0f} %, and would agree by "
        f"{100 * other:.0f} % if {reading}. {_EFFECT} {advice}"
    )


def _out_of_phase(patch: Patch, alike: Comparison) -> str:
    x, _, z = np.rint(1e3 * patch.points.mean(axis=0)).astype(int)
    worst = np.degrees(np.abs(np.angle(alike.products)).max())
    return (
        f"{MISALIGNED}: near x = {x} mm, z = {z} mm they show the same echoes, but "
        f"up to {worst:.0f}° out of phase, and no steady motion explains it. {_EFFECT} Check the "
        "sound speed, and then the angles and the transmit delays."
    )


def _other_conventions(delays: Floats, setup: Setup) -> dict[Misreading, Floats]:
    """Return the delays (wave, element) as the usual misreadings of a file would have them."""
    table = delays.reshape(len(delays), setup.probe.n_y, setup.probe.n_x)
    n_y, n_x = table.shape[1:]
    middle = table[:, (n_y - 1) // 2 : n_y // 2 + 1, (n_x - 1) // 2 : n_x // 2 + 1].mean((1, 2))
    readings = {FLIPPED: table[..., ::-1].reshape(delays.shape)}
    if setup.demodulation_frequency is not None:
        readings[CONJUGATE] = delays
    for clock in CLOCKS:
        zeros = middle if clock.time_zero == "center" else delays.min(axis=1)
        # A change that is the same for every wave moves the image, and leaves them lined up.
        if 1 / 8 < np.ptp(zeros) * setup.probe.center_frequency < np.inf:
            readings[clock] = (readings[FLIPPED] if clock.flip_steering else delays) - zeros[
                :, None
            ]
    return readings

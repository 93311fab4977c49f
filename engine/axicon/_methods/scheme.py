"""Recognising a set-up's scheme from its delays and weights."""

import dataclasses
import functools
from collections import Counter
from dataclasses import dataclass
from typing import Self

import numpy as np

from axicon._acquisition import Setup
from axicon._methods.aperture import Apodization, window_over
from axicon._methods.array_beams import is_half_a_pair, pair_array_beams
from axicon._methods.fronts import fit_front
from axicon._methods.volumes.recognition import recognise_in_3d
from axicon._methods.waves import ArrayBeam, Front, PlaneWave, Wave
from axicon._processing import Harmonic


@dataclass(frozen=True)
class Scheme:
    """The waves of one frame.

    Attributes
    ----------
    inverted
        Whether every wave is fired both as it is and inverted.
    unpaired
        A transmit that is one half of an array beam, whose other half is missing.
    """

    waves: tuple[Wave, ...]
    inverted: bool = False
    unpaired: int | None = None

    def of_kind(self, *kinds: type[Wave]) -> bool:
        """Say whether every wave is one of these."""
        return all(isinstance(wave, kinds) for wave in self.waves)

    @property
    def steering_angles(self) -> list[float] | None:
        """Each transmit's, if they are all plane waves."""
        return [wave.direction for wave in self.waves] if self.of_kind(PlaneWave) else None

    @functools.cached_property
    def looks(self) -> tuple[tuple[int, ...], ...]:
        """The waves, grouped by their shape. Those of a coded or inverted pair go together."""
        groups: dict[object, list[int]] = {}
        for index, wave in enumerate(self.waves):
            shape = index if type(wave) is Wave else dataclasses.replace(wave, mix=(), code=None)
            groups.setdefault(shape, []).append(index)
        return tuple(map(tuple, groups.values()))

    def describe(self) -> str:
        """Return what is fired, in a few words."""
        beams = any(isinstance(wave, ArrayBeam) for wave in self.waves)
        nouns = Counter(
            ArrayBeam.noun if beams and self.of_kind(ArrayBeam, PlaneWave) else wave.noun
            for wave in self.waves
        )
        parts = [f"{count} {noun}{'s' * (count > 1)}" for noun, count in nouns.items()]
        parts += ["coded"] * any(wave.code for wave in self.waves)
        return ", ".join(parts + ["in inverted pairs"] * self.inverted)

    def weighted(self, window: Apodization, harmonic: Harmonic) -> Self:
        """Return the scheme with a window over its directions, and the signs for a harmonic."""
        gains = np.ones(len(self.waves))
        for sines in np.sin([(wave.direction, wave.direction_y) for wave in self.waves]).T:
            half, count = np.ptp(sines) / 2, np.unique(sines.round(6)).size
            if count > 1:  # The window ends one step beyond the outermost waves.
                places = (sines - sines.min() - half) / (half * (count + 1) / (count - 1))
                gains *= window_over(places, window)
        waves = []
        for wave, gain in zip(self.waves, gains.tolist(), strict=True):
            if harmonic != "off" and isinstance(wave, Front):
                # The second harmonic goes as the pulse's square, so it ignores the sign.
                sign = wave.mix[0][1].real
                gain *= 0.0 if harmonic == "filter" and self.inverted and sign < 0 else sign
            mix = tuple((index, factor * gain) for index, factor in wave.mix)
            waves.append(dataclasses.replace(wave, mix=mix))
        return dataclasses.replace(self, waves=tuple(waves))

    def as_fired(self, setup: Setup) -> Self:
        """Return the scheme with one wave for each transmit, as the general method takes them."""
        if any(isinstance(wave, ArrayBeam) for wave in self.waves):
            waves = tuple(fit_front(setup, index) for index in range(len(setup.transmits)))
            return dataclasses.replace(self, waves=waves)
        return self


@functools.lru_cache(maxsize=16)
def recognise(setup: Setup) -> Scheme:
    """Return the scheme that a set-up fires."""
    if setup.probe.n_y > 1:
        waves, unpaired = recognise_in_3d(setup)
    else:
        beams = pair_array_beams(setup)
        paired = {index for beam in beams for index, _ in beam.mix}
        waves = [fit_front(setup, n) for n in range(len(setup.transmits)) if n not in paired]
        unknown = [wave.mix[0][0] for wave in waves if type(wave) is Wave]
        halves = unknown and all(is_half_a_pair(setup, index) for index in unknown)
        waves, unpaired = [*waves, *beams], unknown[0] if halves else None
    scheme = Scheme(
        tuple(sorted(waves, key=lambda wave: wave.mix[0][0])),
        unpaired=unpaired,
    )
    inverted = scheme.of_kind(Front) and not any(
        sum(scheme.waves[index].mix[0][1] for index in look) for look in scheme.looks
    )
    return dataclasses.replace(scheme, inverted=inverted)

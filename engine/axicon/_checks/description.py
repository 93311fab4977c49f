"""The check of echoes against their description. It changes nothing by itself."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Acquisition
from axicon._checks.compounding import MISALIGNED, Compounding
from axicon._checks.misreadings import MISFIT, TRANSPOSED, misreading_in
from axicon._checks.records import sampled_frames
from axicon._checks.sharpness import EFFECT, Sharpness
from axicon._errors import InputError
from axicon._methods.aperture import choose_aperture
from axicon._methods.band import choose_band
from axicon._methods.problem import Problem
from axicon._methods.scheme import recognise
from axicon._processing import Processing
from axicon._region import Region


class EchoesAndDescription:
    """The checks that compare waves, and readings of their file, for a pulse-echo problem.

    Attributes
    ----------
    has_other_readings
        False for RF of unsteered waves, which every convention reads alike.
    """

    def __init__(self, problem: Problem, looks: Sequence[Sequence[int]]) -> None:
        setup = problem.setup
        self._problem = problem
        self.has_other_readings = setup.demodulation_frequency is not None or any(
            np.ptp(transmit.delays) for transmit in setup.transmits
        )
        self._compounding = Compounding(problem, looks) if len(problem.waves) > 1 else None
        # A harmonic is judged by its fundamental, unless the scanner may have cancelled that.
        frequency = setup.probe.center_frequency * (1 + (problem.options.harmonic == "filter"))
        self._sharpness = Sharpness(setup, recognise(setup).waves, frequency)

    def __call__(
        self, frames: Sequence[NDArray[Any]], *, for_maps: bool, thorough: bool
    ) -> tuple[str, ...]:
        """Return the warnings. Only a `thorough` check makes whole images, which take longer."""
        warning, is_lined_up = None, False
        if self._compounding:
            warning, is_lined_up = self._compounding(frames, for_maps=for_maps)
        if not (thorough and self.has_other_readings) or (warning and misreading_in(warning)):
            return (warning,) if warning else ()
        other = self._sharpness(frames[0], is_lined_up=is_lined_up)
        other = other or (None if is_lined_up else self._turned(frames[0]))
        # A misread file also looks like motion, or like another sound speed.
        return tuple(filter(None, [other or warning]))

    def _turned(self, frame: NDArray[Any]) -> str | None:
        """Speckle is no brighter in focus, but waves agree on it only if they are rightly read."""
        if (setup := self._sharpness.turned) is None:
            return None
        try:
            scheme = recognise(setup)
        except InputError:
            return None
        problem = dataclasses.replace(self._problem, setup=setup, waves=scheme.waves)
        if not Compounding(problem, scheme.looks)([frame], for_maps=True).is_lined_up:
            return None
        return (
            f"{MISFIT}: the transmits' images do not agree, and would "
            f"if {TRANSPOSED.condition}. {EFFECT} {TRANSPOSED.advice}"
        )


def review_description(acquisition: Acquisition) -> tuple[str, ...]:
    """Return the warnings on an acquisition's description, with no image or grid asked for."""
    setup, samples = acquisition.setup, acquisition.samples
    options = Processing(**{"harmonic": "off"} | acquisition.processing)
    if options.geometry != "pulse_echo":
        return ()
    try:
        scheme, grid = recognise(setup), Region().grid(setup, samples.shape[3])
        band, aperture = choose_band(setup, None, options), choose_aperture(setup, None, "tukey")
    except InputError:  # A reconstruction will say why it cannot be done.
        return ()
    check = EchoesAndDescription(
        Problem(setup, scheme.waves, samples.shape[3], grid, band, aperture, options), scheme.looks
    )
    frames = list(sampled_frames(samples, range(samples.shape[0]), 2).values())
    with np.errstate(all="ignore"):
        found = check(frames, for_maps=False, thorough=True)
    return tuple(text for text in found if text.startswith((MISALIGNED, MISFIT)))

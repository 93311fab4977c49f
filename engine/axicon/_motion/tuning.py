"""Suiting an estimator to the echoes, and judging its maps by the whole field."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from axicon._errors import InputError
from axicon._motion.estimator import Estimator
from axicon._motion.grating_lobes import GratingLobes, Passband
from axicon._motion.method import Fields
from axicon._motion.options import SIDEWAYS_MODES, Motion
from axicon._motion.survey import Sighting, Survey
from axicon._motion.volume import VolumeEstimator
from axicon._reconstruct import Reconstructor

AnyEstimator = Estimator | VolumeEstimator

_TOLERATED = 0.1  # The error that lobes may cause in silence, as a share of the speed.
_GHOSTS = 0.5  # The power in lobes, over the rest, from which one component is wrong too.
_INDEPENDENT_WAVES = 5  # More than these lie too close together.
_SPEEDS = ("vz", "uz", "gate_velocity", "shear_speed")
_SIDELOBES = 10**-2.5


class Tuner:
    """Plans estimators of `motion`, which has its defaults, on the passbands that echoes call for.

    Attributes
    ----------
    asked
        The estimator on the band and the aperture of `imaging`.
    """

    def __init__(self, motion: Motion, imaging: Reconstructor) -> None:
        self._motion, self._imaging = motion, imaging
        self._chooses = motion.mode in SIDEWAYS_MODES and not imaging._band_is_given
        self._plan = functools.lru_cache(maxsize=3)(self._planned)
        self.asked = self._planned(Passband(imaging._problem.band, imaging._problem.aperture))
        self.survey = Survey(imaging, self.asked.covered, filtered=motion.clutter is not None)
        self._lobes = GratingLobes(imaging._problem, self.asked.covered, self.survey)

    def estimator(self, sighting: Sighting, present: AnyEstimator | None = None) -> AnyEstimator:
        """Return the estimator for such echoes: the `present` one, unless another is better."""
        motion = self._motion
        if not self._chooses:
            return self.asked
        present, n_pairs = present or self.asked, (motion.ensemble or 2) - 1
        passband = self._lobes.best(sighting, present.passband, motion.window or 0.0, n_pairs)
        if passband == present.passband:
            return present
        try:
            return self.asked if passband == self.asked.passband else self._plan(passband)
        except InputError:  # It is past a limit that the plan as asked is within.
            return present

    def review(self, sighting: Sighting, estimator: AnyEstimator, fields: Fields) -> Iterator[str]:
        """Yield the warnings about echoes that reach a map from elsewhere."""
        speeds = [fields[name] for name in _SPEEDS if name in fields]
        if speeds and not any(np.isfinite(values).any() for values in speeds):
            return
        if self._motion.clutter and self.survey.level(sighting, estimator.covered) < _SIDELOBES:
            yield (
                "Leakage: what moves here is over 25 dB weaker than what moves elsewhere in the "
                "field. It may be that flow's sidelobes, which carry its signal into still tissue. "
                "Map a larger box to see where the flow is."
            )
        harm = self._lobes.harm(sighting, estimator.passband)
        pitch = self._imaging.setup.probe._coarsest_pitch
        cause = (
            f"Grating lobes: the pitch is {pitch / self._imaging.setup.wavelength:.2g} "
            f"wavelengths, and up to {harm.share / (1 + harm.share):.0%} of the power comes "
            "from other places"
        )
        # Each wave puts a lobe's echoes elsewhere, so they do not add up as true echoes do.
        n_waves = min(len(self._imaging._problem.waves), _INDEPENDENT_WAVES)
        tolerated, loss = _TOLERATED * math.sqrt(n_waves), harm.loss
        if (error := _sideways_error(fields, loss, pitch)) > tolerated:
            # Ghosts in empty places change no speed elsewhere. This closer look costs more.
            loss = self._lobes.harm(sighting, estimator.passband, strong_only=True).loss
            error = _sideways_error(fields, loss, pitch)
        if error > tolerated:
            yield (
                f"{cause}. Sideways motion may read up to {loss:.0%} low, while motion along "
                f"the beam is less affected. {self._advice(pitch)}"
            )
        elif harm.share > _GHOSTS:
            yield f"{cause}, with their own motion. {self._advice(pitch)}"

    def _advice(self, pitch: float) -> str:
        clear = f"{0.8 * self._imaging.setup.sound_speed / pitch / 1e6:.2g} MHz"
        if self._motion.mode not in SIDEWAYS_MODES:
            return f"Give a band that ends below {clear}, if the echoes reach that low."
        if self._imaging._band_is_given:
            return f"Leave out the band, so that one is chosen, or end it below {clear}."
        return (
            f"The echoes are too weak below {clear} to avoid that. Send a lower frequency or a "
            "shorter pulse, steer less, or use a probe of finer pitch."
        )

    def _planned(self, passband: Passband) -> AnyEstimator:
        kind = Estimator if self._imaging.grid.y is None else VolumeEstimator
        return kind(self._motion, self._imaging, passband)


def _sideways_error(fields: Fields, loss: float, pitch: float) -> float:
    """Return the usual error, as a share of the speed, if sideways motion has lost this share."""
    kind = "u" if "ux" in fields else "v"
    if f"{kind}x" not in fields or loss < _TOLERATED:
        return 0.0
    known = np.isfinite(fields[f"{kind}z"])
    *aside, along = (
        np.median(np.abs(fields[kind + axis][known])) for axis in "xyz" if kind + axis in fields
    )
    sideways = float(np.linalg.norm(aside))
    # A lobe's phase is off by a turn for each pitch of shift, and it pulls as the sine of that.
    shift = sideways / (1 if kind == "u" else float(fields["frame_rate"]))
    loss *= max(float(np.sinc(2 * shift / pitch)), 0.25)
    sideways /= 1 - min(loss, 0.9)
    return loss * sideways / (float(np.hypot(sideways, along)) or 1.0)

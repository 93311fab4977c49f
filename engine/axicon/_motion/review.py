"""Judging one ensemble's estimate: why its numbers may be wrong, and what to do."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Setup
from axicon._arrays import Floats
from axicon._checks.causes import one_for_each_cause
from axicon._motion.autocorrelation import usual
from axicon._motion.clutter import Ensemble
from axicon._motion.extent import Span
from axicon._motion.grating_lobes import Passband
from axicon._motion.lattice import Line
from axicon._motion.method import Estimate, Fields
from axicon._motion.options import SHIFT_MODES, SIDEWAYS_MODES, Motion
from axicon._motion.patches import Patches, PatchProbe
from axicon._motion.spectrum import Spectrum

_POWER_MODES = ("power", "functional")
_LIKELY, _SURE = 5, 10  # Evidence for aliasing, as the logarithm of its odds.
_FEWEST_WRAPS = 3
# In radians. Near 1.8, a point has moved out of its own main lobe, and its phase turns over.
_FARTHEST_SIDEWAYS = 1.35
_LEAST_GAIN = 0.3  # Of the clutter filter, for blood at 0.4 of the map's highest Doppler shift.
_STEEP = math.radians(84)
# A wide aperture broadens the spectrum, so the filter leaves more of a shift in flow that runs
# across. This is the most that it adds to the cosine of the angle, at a half angle of 90°.
_BROADENING = 0.05
_LEAST_FOUND = 0.3
_NOISY = 0.6  # The scatter of sideways speed, over the usual speed.
_STILL = 0.05  # In radians a frame. With less scatter than this, a speed of nothing is a result.
_TOLERATED_LOSS = {"power": 1.5, "functional": 1.5, "tracking": 9, "strain": 9}  # In dB.
_FASTER = "Raise the frame rate, or compound fewer waves"


class Review:
    """Completes and judges estimates of `motion` on `lines`, within `spans`: z first, x last."""

    def __init__(
        self,
        setup: Setup,
        motion: Motion,
        lines: Sequence[Line],
        spans: Sequence[Span],
        spectrum: Spectrum,
        passband: Passband,
    ) -> None:
        self._passband = passband
        self._motion, self._n_transmits = motion, len(setup.transmits)
        self._duration = (setup.pulse_interval or math.inf) * self._n_transmits
        carriers = [spectrum.kz, spectrum.kx_center] if len(lines) == 2 else [spectrum.kz, 0, 0]
        self._probe = PatchProbe(lines, spans, np.array(carriers), motion.window or 0.0)
        self._inside = np.ix_(*self._probe.inside)
        self._wavenumber = spectrum.kz

    def __call__(
        self, ensemble: Ensemble, estimate: Estimate, *, timed: bool
    ) -> tuple[Fields, tuple[str, ...]]:
        """Return the fields with those that every mode has, and the warnings."""
        gate, interval = self._motion.gate, ensemble.cadence.interval
        patches = self._probe(ensemble, estimate.power, (gate.z, gate.x) if gate else None)
        wavenumber = self._measured_wavenumber(estimate) or patches.wavenumber or self._wavenumber
        nyquist = math.pi / (wavenumber * interval)
        fields: dict[str, Any] = dict(estimate.fields)
        if ensemble.rank is not None:
            fields["clutter_rank"] = ensemble.rank
        if self._motion.mode in SIDEWAYS_MODES:
            fields["max_frequency"] = self._passband.band.high
            fields["f_number"] = self._passband.aperture.f_number
        if timed:
            fields |= {"frame_rate": 1 / interval, "nyquist": nyquist}
        else:
            fields.pop("strain_rate", None)
        warnings = one_for_each_cause(
            self._aliasing(estimate, patches, nyquist),
            self._compounding(patches, interval if timed else None),
            self._range(estimate, patches),
            self._filter(ensemble, estimate, wavenumber),
            estimate.warnings,
        )
        warnings = warnings or one_for_each_cause(
            self._signal(estimate), self._noise(estimate, patches, interval)
        )
        return {name: np.asarray(value, np.float32) for name, value in fields.items()}, warnings

    def _measured_wavenumber(self, estimate: Estimate) -> float | None:
        """Return the median |K| of the very points that are shown, so that it unwraps them."""
        if estimate.wavenumber is None:
            return None
        known = estimate.wavenumber if estimate.phase is None else estimate.phase
        return usual(estimate.wavenumber[self._inside], np.isfinite(known[self._inside]))

    def _aliasing(self, estimate: Estimate, patches: Patches, nyquist: float) -> Iterator[str]:
        motion = self._motion
        if motion.mode in SHIFT_MODES or (motion.mode in _POWER_MODES and not motion.gate):
            return
        beyond = np.abs(patches.phase) > np.pi
        likely = 2 * beyond.sum() > beyond.size and patches.evidence[beyond].sum() > _LIKELY
        limit = f"the Nyquist limit of {100 * nyquist:.3g} cm/s"
        advice = f'{_FASTER}, or use the mode "tracking"'
        if likely or (patches.evidence[beyond] > _SURE).any():
            fastest = np.abs(patches.phase[beyond & (patches.evidence > 0)]).max(initial=np.pi)
            speed = 100 * nyquist * fastest / np.pi
            found = f"the speckle moves along the beam at about {speed:.3g} cm/s, past {limit}"
        elif estimate.phase is not None and _wraps(estimate.phase[self._inside]) >= _FEWEST_WRAPS:
            found = f"in part of the map, the motion along the beam passes {limit}"
        elif patches.sideways.size and np.median(patches.sideways) > _FARTHEST_SIDEWAYS:
            found = "the speckle moves sideways by about its own width from frame to frame"
            advice = f"Use a larger f-number. {advice}"
        else:
            return
        yield (
            f"Aliasing: {found}. Speeds there are wrong in size and may be wrong in sign, however "
            f"plausible they look. {advice}."
        )

    def _compounding(self, patches: Patches, interval: float | None) -> Iterator[str]:
        if (count := self._n_transmits) == 1 or not patches.phase.size:
            return
        # A frame's transmits fill its interval, unless the set-up says that they take less.
        share = min(self._duration / interval, 1) if interval else 1
        phases = np.where(patches.evidence > _LIKELY, patches.phase, patches.wrapped)
        turn = float(np.quantile(np.abs(phases), 0.75)) * share
        kept = abs(np.exp(1j * turn * np.arange(count) / count).mean())
        loss = -20 * math.log10(max(kept, 0.01))
        if loss > _TOLERATED_LOSS.get(self._motion.mode, 4.5):
            yield (
                f"Motion between transmits: the scene moves {turn / (4 * math.pi):.2g} wavelengths "
                f"during a frame's {count} transmits, so compounding cancels about {loss:.0f} dB "
                "of it. Its power reads low, and slower echoes and artefacts can take over its "
                "speed. Compound fewer waves, or fire them faster."
            )

    def _range(self, estimate: Estimate, patches: Patches) -> Iterator[str]:
        motion, lost = self._motion, estimate.out_of_range
        strong = self._strong(estimate)
        beyond = lost is not None and (lost[self._inside] & strong).sum() > 0.2 * strong.sum()
        if motion.mode == "shear_wave" and beyond:
            yield (
                "Out of range: in much of the map the wave is slower than 0.5 m/s, faster than "
                "20 m/s, or too slow to cross a window within the ensemble. Those points are NaN, "
                "and the rest may not be typical. Use a longer ensemble or another window."
            )
        if motion.search and (
            beyond
            or 2 * (np.abs(patches.shift).max(axis=1) > motion.search).sum() > len(patches.shift)
        ):
            yield (
                f"Out of range: the speckle moves farther from frame to frame than the search of "
                f"{motion.search * 1e3:.2g} mm, so shifts are missing or are chance matches. Use a "
                "larger search, or raise the frame rate."
            )
        if motion.mode == "strain" and motion.window and motion.ensemble and motion.ensemble > 2:
            shift = np.hypot(estimate.fields["ux"], estimate.fields["uz"])[self._inside][strong]
            if (shift > motion.window).sum() > 0.2 * np.isfinite(shift).sum():
                yield (
                    f"Out of range: tissue moves up to {np.nanmax(shift) * 1e3:.2g} mm within an "
                    "ensemble, which is more than a window. Shifts are added at fixed places, so "
                    "the strain belongs to no one piece of tissue. Use a shorter ensemble."
                )

    def _filter(self, ensemble: Ensemble, estimate: Estimate, wavenumber: float) -> Iterator[str]:
        if self._motion.clutter is None or estimate.phase is None:
            return
        phases = estimate.phase[self._inside]
        if (phases := phases[np.isfinite(phases)]).size < 0.02 * math.prod(
            map(np.size, self._inside)
        ):
            return
        top = float(np.quantile(np.abs(phases), 0.9))
        kept = ensemble.gain(np.array(0.4 * math.copysign(top, np.median(phases))))
        radial = np.abs(phases) / ensemble.cadence.interval / wavenumber
        if kept < _LEAST_GAIN or self._runs_across(estimate, radial):
            shift = top / (2 * math.pi * ensemble.cadence.interval)
            other = "" if ensemble.rank is not None else ", the svd filter or a lower order"
            yield (
                f"Flow near the clutter filter's cutoff: its Doppler shifts reach only {shift:.3g} "
                "Hz, because it is slow or runs across the beam, and the filter takes much of it. "
                "Speeds read high, and a vessel's width and volume flow may be off by more than "
                f"15 %. Use a longer ensemble{other}, or tilt the probe."
            )

    def _runs_across(self, estimate: Estimate, radial: Floats) -> bool:
        """Say whether the usual or the fast vectors lie nearly across the beam.

        `radial` holds the points' speeds along the beam, in m/s.
        """
        if "vx" not in estimate.fields:
            return False
        squares = (estimate.fields.get(name, 0) ** 2 for name in ("vx", "vy", "vz"))
        speeds = np.nanquantile(np.sqrt(sum(squares))[self._inside], (0.5, 0.9))
        cosine = math.cos(_STEEP) + _BROADENING * math.sin(self._passband.aperture.half_angle)
        return bool((np.quantile(radial, (0.5, 0.9)) < cosine * speeds).any())

    def _signal(self, estimate: Estimate) -> Iterator[str]:
        name = next((name for name in ("uz", "vz") if name in estimate.fields), None)
        if name is None:
            return
        found = np.isfinite(estimate.fields[name][self._inside][self._strong(estimate)])
        if found.size and 0.02 < found.mean() < _LEAST_FOUND:
            yield (
                f"Weak signal: only {found.mean():.0%} of the strongest points match from frame to "
                "frame, so their values may be chance. The echoes are near the noise, or move too "
                "far or out of the plane. Use a longer ensemble or a larger window, or raise the "
                "frame rate."
            )

    def _noise(self, estimate: Estimate, patches: Patches, interval: float) -> Iterator[str]:
        if self._motion.mode not in SIDEWAYS_MODES:
            return
        parts = [estimate.fields[name][self._inside] for name in ("vx", "vz")]
        strong = self._strong(estimate)
        known = np.isfinite(parts[0]) & strong
        if known.sum() < 0.02 * strong.sum() + 1:
            return
        speed, scatter = float(np.median(np.hypot(*parts)[known])), patches.scatter / interval
        if scatter > _NOISY * speed and patches.scatter * self._wavenumber > _STILL:
            yield (
                f"Noisy speeds: sideways speed is uncertain by about {100 * scatter:.2g} cm/s at "
                f"each point, and the usual speed is {100 * speed:.2g} cm/s. Use a larger window "
                "or a longer ensemble, or average many maps."
            )

    def _strong(self, estimate: Estimate) -> NDArray[np.bool_]:
        power = estimate.power[self._inside]
        return np.asarray(power > power.max() / 4)


def _wraps(phase: NDArray[Any]) -> int:
    """Return how many neighbouring nodes lie on opposite sides of ±π."""
    return sum(int((np.abs(np.diff(phase, axis=a)) > 1.5 * np.pi).sum()) for a in range(phase.ndim))

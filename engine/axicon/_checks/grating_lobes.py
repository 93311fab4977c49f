"""Grating lobes that are strong enough to spoil an image.

An array of pitch p cannot tell the angle α from β if sin β = sin α ± nλ / p. An element of width w
is sensitive as D(α) = sinc(w sin α / λ) cos α, so a lobe has D²(β) / D²(α) of its beam's power.
Both are summed over the echoes' own spectrum, and over the angles that are sent or heard.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from axicon._arrays import Floats
from axicon._checks.records import spread_channels
from axicon._methods.problem import Problem
from axicon._methods.waves import Front

# The lobes' power over the beams'. An L11-5v, whose pitch is 1.5 wavelengths, has 0.1 when it
# receives at an f-number of 1.5, and 0.4 when it sends at 16°. At these limits, a cyst has lost
# 4 dB and 2 dB more of its contrast.
_MOST_HEARD = 0.3
_MOST_SENT = 1.0
_FILL = 0.9
_ORDERS = np.array([-3, -2, -1, 1, 2, 3])
_N_FREQUENCIES = 12
_N_WAVES = 7


class GratingLobes:
    """The check, planned for one problem. `spans` hold the grid's echoes, by transmit."""

    def __init__(self, problem: Problem, spans: Mapping[int, slice]) -> None:
        setup, probe, band = problem.setup, problem.setup.probe, problem.band
        self._problem, self._pitch = problem, probe._coarsest_pitch
        edges = np.linspace(band.low, band.high, _N_FREQUENCIES + 1)
        self._frequencies = (edges[1:] + edges[:-1]) / 2
        pitches = self._pitch * self._frequencies / setup.sound_speed

        # The array's own width limits the aperture, at the depth where a third of the grid is past.
        depth = max(np.percentile(problem.grid.z[[0, -1]], 33), setup.wavelength)
        half_width = probe.n_x * probe.pitch / 2
        self._widest = min(problem.aperture.half_angle, math.atan2(half_width, depth))
        angles = (np.arange(16) + 0.5) / 16 * self._widest
        self._heard = _powers(np.sin(angles), problem.aperture.gain(angles) ** 2, pitches)

        sines, weights = self._steering()
        self._steepest = math.asin(np.abs(sines).max(initial=0))
        # A second harmonic is sent at half its frequency.
        self._sent = _powers(sines, weights, pitches / (1 + (problem.options.harmonic != "off")))

        self._transmit, self._span = list(spans.items())[len(spans) // 2]
        self._rows = spread_channels(probe.active)

    def __call__(self, frame: NDArray[Any]) -> str | None:
        """Return a warning if the lobes are strong at the frequencies of this frame's echoes."""
        limits = (self._heard, _MOST_HEARD), (self._sent, _MOST_SENT)
        if all((lobes <= most * beams).all() for (beams, lobes), most in limits):
            return None
        if (spectrum := self._spectrum(frame)) is None:
            return None
        heard, sent = (spectrum @ lobes / (spectrum @ beams) for (beams, lobes), _ in limits)
        if heard > _MOST_HEARD:
            cause = f"echoes are received up to {math.degrees(self._widest):.0f}°"
            ratio, advice = heard, "Use a larger f-number"
        elif sent > _MOST_SENT:
            cause = f"waves are steered up to {math.degrees(self._steepest):.0f}°"
            ratio, advice = sent, "Steer less"
        else:
            return None
        frequency = spectrum @ self._frequencies / spectrum.sum()
        pitch = self._pitch * frequency / self._problem.setup.sound_speed
        return (
            f"Grating lobes: the pitch is {pitch:.2f} wavelengths at the echoes' "
            f"{frequency / 1e6:.1f} MHz and {cause}, so the lobes have about "
            f"{100 * ratio:.0f} % of the beams' power. They put ghosts beside bright targets and "
            f"fill dark regions, so contrast reads too low. {advice}, or keep a lower band."
        )

    def _steering(self) -> tuple[Floats, Floats]:
        """Return the sines at which some elements send some waves, and the power of each."""
        setup, probe = self._problem.setup, self._problem.setup.probe
        fronts = [wave for wave in self._problem.waves if isinstance(wave, Front)]
        sines, weights = [np.zeros(1)], [np.full(1, 1e-9)]
        for index in np.unique(np.linspace(0, len(fronts) - 1, _N_WAVES * bool(fronts)).round()):
            ((transmit, factor),) = fronts[int(index)].mix
            fired = setup.transmits[transmit]
            delays, gains = (a.reshape(probe.n_y, -1) for a in (fired.delays, fired.weights))
            slopes = np.diff(delays[probe.n_y // 2]) * setup.sound_speed / probe.pitch
            powers = gains[probe.n_y // 2, 1:] * gains[probe.n_y // 2, :-1]
            rows = spread_channels(powers > 0)
            sines.append(np.clip(slopes[rows], -1, 1))
            weights.append(powers[rows] * abs(factor) ** 2)
        return np.concatenate(sines), np.concatenate(weights)

    def _spectrum(self, frame: NDArray[Any]) -> Floats | None:
        """Return the echoes' power in each part of the band, above the floor that noise sets."""
        setup, band = self._problem.setup, self._problem.band
        channels = np.asarray(frame[self._transmit, self._rows, self._span], np.complex128)
        bins, frequencies = band.bins(setup, size := channels.shape[1])
        if bins.size < _N_FREQUENCIES:
            return None
        spectra = scipy.fft.fft(channels - channels.mean(axis=1, keepdims=True))[:, bins % size]
        parts = ((frequencies - band.low) / (band.high - band.low) * _N_FREQUENCIES).astype(np.intp)
        power = np.bincount(parts, (np.abs(spectra) ** 2).sum(axis=0)) / np.bincount(parts)
        if power.size != _N_FREQUENCIES or not 0 < power.max() < np.inf:
            return None
        floor = min(power.min(), power.max() / 2)
        return np.asarray((power - floor) * band.gain(self._frequencies) ** 2)


def _powers(sines: Floats, weights: Floats, pitches: Floats) -> tuple[Floats, Floats]:
    """Return the power of beams at `sines`, and of their lobes, at `pitches` in wavelengths."""
    pitches = pitches[:, None, None]
    directions = sines[:, None] + np.append(0, _ORDERS) / pitches
    power = np.sinc(_FILL * pitches * directions) ** 2 * np.maximum(1 - directions**2, 0)
    return power[..., 0] @ weights, power[..., 1:].sum(axis=2) @ weights

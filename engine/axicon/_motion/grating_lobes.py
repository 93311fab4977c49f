"""How much of an image comes through grating lobes, and the band and aperture that avoid them.

An array of pitch p cannot tell an echo from the angle θ from one whose sine is λ/p away. Such an
echo is imaged at the wrong place, and its phase turns the wrong way when its scatterer moves
sideways, so sideways speed reads low. No lobe is heard below the frequency

    f = c / (p (1 + sin θmax)),

where θmax is the widest angle that is received or sent. A lower band and a narrower aperture cost
signal, resolution and precision, though. So each choice is priced from the echoes' own spectrum,
and from what lies where the lobes point.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from axicon._arrays import Floats, Real
from axicon._errors import InputError
from axicon._methods.aperture import Aperture
from axicon._methods.band import Band, choose_band
from axicon._methods.f_number import default_f_number
from axicon._methods.fronts import phased_share
from axicon._methods.problem import Problem
from axicon._methods.taper import SIGMAS_PER_WIDTH, not_grazing
from axicon._methods.waves import Front, Wave
from axicon._motion.extent import Span
from axicon._motion.survey import Sighting, Survey

_ELEMENT_WIDTH = 0.9  # Of the pitch, as in most probes.
_N_RAYS, _N_POINTS = 28, 7
_F_NUMBERS = (1.0, 1.2, 1.5, 2.0, 2.5, 3.3, 4.5)
_TOPS = np.geomspace(0.3, 2.6, 64)  # In centre frequencies.
# Beside simulated speckle, a transmit's lobes do this much of the harm of the receiver's.
_TRANSMIT_WEIGHT = 0.1
_BIAS_WEIGHT = 1.5  # Scatter shows and averages away, and a bias does neither.
# The flow that errors are priced for, in wavelengths: its shift a frame, and its vessel's radius.
_SHIFT, _RADIUS = 0.1, 12
_DECORRELATION = 0.003
_WORTH_A_CHANGE = 0.02


@dataclass(frozen=True)
class Passband:
    """The frequencies and the receive angles that an image is made from."""

    band: Band
    aperture: Aperture


@dataclass(frozen=True)
class Harm:
    """The power in lobes over the rest, and the part of a sideways speed that they may hide."""

    share: float
    loss: float


class GratingLobes:
    """The lobes of a problem's probe, at points of the box `extent`."""

    def __init__(self, problem: Problem, extent: tuple[Span, Span], survey: Survey) -> None:
        probe, self._apertures = problem.setup.probe, _apertures(problem)
        widest = max(aperture.half_angle for aperture in self._apertures)
        self._problem, self._frequencies = problem, survey.frequencies
        self._pitch = probe._coarsest_pitch if probe.n_y > 1 else probe.pitch
        x, z = (
            a.reshape(-1, 1) for a in np.meshgrid(*(np.linspace(*s, _N_POINTS) for s in extent))
        )

        # Rays from the points to the row of elements, spread over the part that hears each.
        row = probe.positions[: probe.n_x]
        turns = np.arctan2(x - row[:, 0], z - row[:, 2]) - probe.facing[: probe.n_x]
        heard = np.abs(turns) <= np.maximum(widest, np.abs(turns).min(axis=1)[:, None])
        first, last = heard.argmax(axis=1), probe.n_x - 1 - heard[:, ::-1].argmax(axis=1)
        elements = np.rint(np.linspace(first, last, _N_RAYS, axis=1)).astype(np.intp)
        angles = np.take_along_axis(turns, elements, axis=1)
        # On a curved array the rays fan out less than their angles to the elements do.
        rays = angles + probe.facing[elements]
        self._angles = rays - rays.mean(axis=1, keepdims=True) * (probe.radius is not None)
        self._widths = np.abs(np.gradient(np.sin(angles), axis=1)) * not_grazing(angles) + 1e-9
        true, lobes, sines = self._responses(angles)
        self._true, self._lobes = true.astype(np.float32), lobes.astype(np.float32)
        self._shares = functools.lru_cache(maxsize=1)(self._shares_of)
        self._sent = self._sent_in_lobes()

        self._cells = None
        if probe.n_y == 1:
            origin = row[elements, 0], row[elements, 2]
            wave = problem.waves[len(problem.waves) // 2]
            reach = _path(wave, x, z) + np.hypot(x - origin[0], z - origin[1])
            toward = np.arcsin(sines.clip(-1, 1)) + probe.facing[elements]
            self._cells = survey.cells(x, z), survey.cells(*_sources(wave, origin, toward, reach))

        self._bands = [problem.band, *_lower_bands(problem)]
        # A band's edge is sharper than the survey's bins, so each bin has the gain about it.
        near = np.linspace(-1, 1, 9)[1:-1]
        fine = self._frequencies[:, None] + near * np.ptp(self._frequencies) / max(
            self._frequencies.size - 1, 1
        )
        shares = (1 - np.abs(near)) / 4
        self._band_gains = np.array([band.gain(fine) ** 2 @ shares for band in self._bands])
        self._ray_gains = np.array([a.gain(angles) ** 2 * self._widths for a in self._apertures])
        self._spreads, self._kept = self._lateral_bandwidths()
        self._heard = self._by_depth(self._true)
        self._filled = (
            self._by_depth(self._lobes.sum(axis=0)).sum(axis=(1, 2), keepdims=True) + 1e-300
        )

    def harm(self, sighting: Sighting, passband: Passband, *, strong_only: bool = False) -> Harm:
        """Return what the lobes do to an image on this passband, or to its strong echoes."""
        share = self._shares_of(sighting, strong_only) if strong_only else self._shares(sighting)
        place = self._place(passband)
        loss = share * self._leverage(sighting)
        return Harm(float(share[place]), float(loss[place] / (1 + loss[place])))

    def best(self, sighting: Sighting, present: Passband, window: float, n_pairs: int) -> Passband:
        """Return the passband whose sideways speed should err least, in a `window` this wide."""
        setup, share = self._problem.setup, self._shares(sighting)
        frequencies = self._frequencies / setup.probe.center_frequency
        weights = self._band_gains * sighting.signal
        total = weights.sum(axis=1) + 1e-300
        noise = sighting.noise * self._band_gains.sum(axis=1) / total / len(self._problem.waves)
        with np.errstate(all="ignore"):
            # Bandwidths along z and x, in cycles a wavelength.
            axial = 2 * total**2 / (weights**2).sum(axis=1) * np.ptp(frequencies) / frequencies.size
            lateral = math.sqrt(12) * self._spreads[:, None] * (weights @ frequencies / total)
            size, leverage = window / setup.wavelength, self._leverage(sighting)
            n_speckles = np.hypot(1, size * axial) * np.hypot(1, size * lateral)
            turn = 2 * math.pi * _SHIFT * lateral / math.sqrt(12)
            moved = np.hypot(1, n_pairs * _SHIFT * lateral)
            squares = (
                (_BIAS_WEIGHT * share * leverage) ** 2,  # The lobes' own motion,
                share * (leverage / 1.5) ** 2 / (n_speckles * moved),  # their speckle,
                (_DECORRELATION + noise * (1 + noise / 2)) / (n_speckles * n_pairs * turn**2),
                ((axial**-2 + lateral**-2) / (SIGMAS_PER_WIDTH * _RADIUS) ** 2) ** 2,  # and blur.
            )
            errors = np.nan_to_num(np.sqrt(sum(squares)), nan=np.inf, posinf=np.inf)
        errors[self._kept < 0.9] = np.inf
        aperture, band = np.unravel_index(errors.argmin(), errors.shape)
        if not errors[aperture, band] + _WORTH_A_CHANGE < errors[self._place(present)]:
            return present
        return Passband(self._bands[band], self._apertures[aperture])

    def _place(self, passband: Passband) -> tuple[int, int]:
        return self._apertures.index(passband.aperture), self._bands.index(passband.band)

    def _leverage(self, sighting: Sighting) -> Floats:
        """Return the error of sideways speed for each share in lobes, (aperture, band).

        A lobe lies at the aperture's edge, and is a whole period of sines from where it seems.
        """
        weights = self._band_gains * sighting.signal + 1e-300
        frequency = weights @ self._frequencies / weights.sum(axis=1)
        period = self._problem.setup.sound_speed / (self._pitch * frequency)
        return np.asarray(1.5 * period / self._spreads[:, None])

    def _shares_of(self, sighting: Sighting, strong_only: bool = False) -> Floats:
        """Return the power in lobes over the rest (aperture, band), at the worst depth."""
        if sighting.field is None or self._cells is None:
            lobes, strength = self._lobes.sum(axis=0), np.ones(_N_POINTS**2, np.float32)
        else:
            field = np.append(sighting.field / (sighting.field.max() or 1), 0).astype(np.float32)
            own = field[self._cells[0]]
            # Every strong point counts alike, and a weak one by the ghosts that fall on it.
            scale = np.maximum(own, own.max() / 4) + np.float32(1e-30)
            left, right = self._lobes * field.take(self._cells[1])
            lobes, strength = (left + right) / scale, own / scale
            lobes = lobes * strength if strong_only else lobes
        rows = strength.reshape(_N_POINTS, _N_POINTS).sum(axis=1)
        wanted, leaked = map(self._by_depth, (self._true * strength.reshape(-1, 1), lobes))
        # The lobes of a transmit come back from about as far aside as those of the receiver.
        filled = leaked.sum(axis=(1, 2), keepdims=True) / self._filled
        leaked = leaked + _TRANSMIT_WEIGHT * self._sent * filled * self._heard
        portion = leaked / (wanted + leaked + 1e-300)
        weights = (self._band_gains * sighting.signal).T
        shares = portion @ weights / ((1 - portion) @ weights + 1e-300)
        return np.asarray(shares[rows >= 0.4 * rows.max()].max(axis=0))

    def _by_depth(self, power: Real) -> Floats:
        """Sum (frequency, point, ray) over each aperture, into (depth, aperture, frequency)."""
        gains = self._ray_gains.reshape(len(self._apertures), _N_POINTS, -1).swapaxes(0, 1)
        rows = power.reshape(len(power), _N_POINTS, -1).transpose(1, 2, 0)
        return np.asarray(gains.astype(np.float32) @ rows, np.float64)

    def _responses(self, angles: Floats) -> tuple[Floats, Floats, Floats]:
        """Return an element's response to even speckle at each frequency and angle.

        Then come the same in the lobe on each side, and the sine of each lobe's angle.
        """
        speed = self._problem.setup.sound_speed
        period = (speed / self._pitch / self._frequencies).reshape(-1, *[1] * angles.ndim)
        sines = np.sin(angles) + np.multiply.outer([-1, 0, 1], period)
        power = np.sinc(_ELEMENT_WIDTH * sines / period) ** 2 * np.sqrt((1 - sines**2).clip(0))
        return power[1], power[::2], sines[::2]

    def _sent_in_lobes(self) -> Floats:
        """Return the power of the transmits' lobes over that of their waves, at each frequency.

        Every element counts: the lobes of a diverging wave's ends cross the middle of the field.
        """
        setup, sines = self._problem.setup, []
        for transmit in setup.transmits[:: max(len(setup.transmits) // 8, 1)]:
            delays = transmit.delays.reshape(-1, setup.probe.n_x)
            firing = transmit.weights.reshape(delays.shape) != 0
            steps = np.diff(delays)[firing[:, 1:] & firing[:, :-1]]
            sines.append(steps[:: max(steps.size // 16, 1)] * setup.sound_speed / setup.probe.pitch)
        true, lobes, _ = self._responses(np.arcsin(np.concatenate([[0], *sines]).clip(-1, 1)))
        return np.asarray(lobes.sum(axis=(0, 2)) / (true.sum(axis=1) + 1e-300))

    def _lateral_bandwidths(self) -> tuple[Floats, Floats]:
        """Return each aperture's usual spread of sines, and the share of points that it hears."""
        totals, sines = self._ray_gains.sum(axis=2), np.sin(self._angles)
        mean, square = ((self._ray_gains * sines**n).sum(axis=2) / (totals + 1e-30) for n in (1, 2))
        spreads = np.sqrt((square - mean**2).clip(0))
        heard = spreads > 0.4 * np.minimum(spreads[0], spreads.max(axis=1, keepdims=True))
        usual = spreads[:, heard[0]].mean(axis=1) if heard[0].any() else np.ones(len(spreads))
        return np.maximum(usual, 1e-6), heard.sum(axis=1) / max(heard[0].sum(), 1)


def _apertures(problem: Problem) -> list[Aperture]:
    """Return the problem's aperture and narrower ones. The default one may grow too, in a plane."""
    asked, setup = problem.aperture, problem.setup
    # Recipes that 0.1.0 stored have its default spelt out, which was 1.5 for all but phased arrays.
    usual = default_f_number(setup, for_motion=True), 1.5 * (phased_share(setup) < 1)
    least = 1.0 if asked.f_number in usual and setup.probe.n_y == 1 else asked.f_number
    taper = asked.taper / asked.half_angle
    others = [(f, math.atan2(1, 2 * f)) for f in _F_NUMBERS if f >= least and f != asked.f_number]
    return [asked, *(Aperture(f, angle, taper * angle) for f, angle in others)]


def _lower_bands(problem: Problem) -> list[Band]:
    """Return bands that end lower than the problem's, and that the samples hold."""
    setup, asked, bands = problem.setup, problem.band, []
    for top in (_TOPS * setup.probe.center_frequency).tolist():
        # Below a harmonic lies the fundamental.
        low = top / 2 if problem.options.harmonic == "off" else math.inf
        try:
            band = choose_band(setup, (min(low, asked.low + asked.skirt), top), problem.options)
        except InputError:
            continue
        if band.high < asked.high - asked.skirt and band.high - band.low > 0.08 * band.high:
            bands.append(band)
    return bands


def _path(wave: Wave, x: Floats, z: Floats) -> Floats:
    return wave.path(x, np.zeros(1), z) if isinstance(wave, Front) else z


def _sources(
    wave: Wave, origin: tuple[Floats, Floats], angles: Floats, reach: Floats
) -> tuple[Floats, Floats]:
    """Return the (x, z) along rays from which an echo has come `reach` in all, out and back."""
    sine, cosine, distance = np.sin(angles), np.cos(angles), np.zeros(angles.shape)
    for _ in range(6):  # The way out and back grows by between one and two steps for each.
        x, z = origin[0] + distance * sine, origin[1] + distance * cosine
        distance = (distance + (reach - _path(wave, x, z) - distance) / 1.6).clip(0)
    return origin[0] + distance * sine, origin[1] + distance * cosine

"""Small patches of the scene that hold echoes, and one wave's image of them."""

import copy
import math
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from axicon._arrays import Floats, Real
from axicon._checks.focusing import arrival_times, focus
from axicon._checks.records import after_the_bang, spread_channels
from axicon._methods.problem import Problem

# Half of a receive window, in radians and, to bound the work, in elements of a row or of a matrix.
_HALF_WINDOW = 0.17
_HALF_ELEMENTS = (14, 6)
# Nearer than this, in wavelengths, a window holds too few elements.
_NEAREST = 25
_SEARCHED_CHANNELS = (8, 17)
_SEARCH_HALF_ELEMENTS = (7.5, 4.1)
_SEARCH_RAYS = (97, 21)
# Speckle and noise have a kurtosis of 3, and a record of separate echoes has far more.
_DIFFUSE = 5.5
_ONE_SOURCE = 0.65
# The share of a separate echo's power that adds in phase: near 1 at its source, and 0.2 at a ghost.
_IN_FOCUS = 0.55
# Against the record's strongest sample: what may be rounding, and what may be a target's ghost.
_FAINTEST = 0.03
_FAINTEST_ALONE = 0.2
_FRACTIONS = 64


class Patch(NamedTuple):
    """Points (point, 3) about a centre, whose speckle is independent.

    `distances` (element,) and `angles` (element, axis) lead from each element to the centre.
    """

    points: Floats
    distances: Floats
    angles: Floats
    half_window: float


class PatchImager:
    """Finds and images patches. `frequency` is the middle of the band that it hears, in Hz."""

    def __init__(self, problem: Problem) -> None:
        self.setup = setup = problem.setup
        probe, self._grid = setup.probe, problem.grid
        self.positions, self.active = probe.positions, probe.active
        self.speed = setup.sound_speed
        self._facing, self._axes = probe.facing, 1 + (probe.n_y > 1)
        self._pitch = probe._coarsest_pitch
        # A harmonic image is judged by its fundamental, which is far stronger.
        self.frequency = width = probe.center_frequency
        if problem.options.harmonic == "off":
            self.frequency = problem.band.center
            width = min(problem.band.high - problem.band.low, 1.1 * self.frequency)
        self._wavelength, self._cell = setup.sound_speed / self.frequency, setup.sound_speed / width
        self._taps = self._band_pass(width)
        self._zones = self._depth_zones()

    def find(self, channels: NDArray[Any], transmit: int, delays: Floats) -> list[Patch]:
        """Return up to two patches, a shallow and a deep one, each about a strong echo.

        They lie on opposite sides if the echoes allow: a wrong steering sign spares the middle.
        """
        centres = (
            self._strong_echo(channels, delays, after_the_bang(self.setup, transmit), zone, side)
            for zone, side in zip(self._zones, (-1, 1), strict=False)
        )
        return [self._patch(centre) for centre in centres if centre is not None]

    def scaled(self, patch: Patch, ratio: float) -> tuple[Self, Patch]:
        """Return an imager for `ratio` times the sound speed, and the patch as it sees it."""
        other, nearest = copy.copy(self), self.positions[patch.distances.argmin()]
        other.speed = ratio * self.speed
        return other, self._patch(nearest + ratio * (patch.points.mean(axis=0) - nearest))

    def arrivals(self, points: Floats, delays: Floats) -> Floats:
        """Return when the wave with these `delays`, infinite for off, reaches `points`."""
        return arrival_times(points, self.positions, delays, self.speed)

    def image(
        self, channels: NDArray[Any], weights: Floats, points: Floats, arrivals: Floats
    ) -> tuple[NDArray[np.complex128], Floats]:
        """Return the image at `points`, and the power there if no channels were alike."""
        setup = self.setup
        return focus(
            channels,
            self.positions,
            weights * self.active,
            points,
            arrivals,
            self._taps,
            self.speed,
            setup.start_time,
            setup.sampling_frequency,
            setup.demodulation_frequency or 0.0,
        )

    def _band_pass(self, width: float) -> Real:
        """Return the taps of a Hann filter about `frequency`, whose main lobe fills the band."""
        setup = self.setup
        half = min(max(round(1.5 * setup.sampling_frequency / width), 2), 64)
        lags = (np.arange(_FRACTIONS)[:, None] + 0.5) / _FRACTIONS + half - 1 - np.arange(2 * half)
        offset = (self.frequency - (setup.demodulation_frequency or 0)) / setup.sampling_frequency
        window = np.cos(np.pi / 2 * lags / half) ** 2
        taps = window * np.exp(2j * np.pi * offset * lags)
        if setup.demodulation_frequency is None:  # RF may have an offset.
            taps -= window * taps.sum(axis=1, keepdims=True) / window.sum(axis=1, keepdims=True)
        return np.stack([taps.real, taps.imag], axis=1).astype(np.float32)

    def _depth_zones(self) -> list[tuple[float, float]]:
        """Return the nearer and the farther half of the grid, as distances from the array."""
        grid, probe, wavelength = self._grid, self.setup.probe, self._wavelength
        aside = abs(np.clip(0, grid.x[0], grid.x[-1]))
        if probe.radius:
            top, bottom = np.hypot(aside, grid.z[[0, -1]] + probe.radius) - probe.radius
        else:
            top, bottom = np.hypot(max(aside - self.positions[-1, 0], 0), grid.z[[0, -1]])
        # A grid of a few rows is judged by what lies around it.
        top = max(min(top, bottom - 8 * wavelength), _NEAREST * wavelength)
        if bottom <= top:
            return []
        if bottom - top < 30 * wavelength:
            return [(top, bottom)] * 2
        return [(top, (top + bottom) / 2), ((top + bottom) / 2, bottom)]

    def _strong_echo(
        self,
        channels: NDArray[Any],
        delays: Floats,
        bang: int,
        zone: tuple[float, float],
        side: int,
    ) -> Floats | None:
        """Return where the strongest echo of a zone comes from, or a strong one on its `side`.

        The ghosts of a lone target do not line up, however sound the set-up, so they are left out.
        """
        setup, speed, rate = self.setup, self.speed, self.setup.sampling_frequency
        fired = delays[np.isfinite(delays)].mean()
        first, stop = (int((fired + 2 * z / speed - setup.start_time) * rate) for z in zone)
        first, stop = max(first, bang), min(stop, channels.shape[1] - self._taps.shape[2])
        if stop - first < 2:
            return None
        rows = spread_channels(self.active, _SEARCHED_CHANNELS[self._axes - 1])
        records = channels[rows, bang:]
        levels = np.abs(records - records.mean(axis=1, keepdims=True))
        within = levels[:, first - bang : stop - bang]
        row = (within.max(axis=1) * self._preference(self.positions[rows, 0], side)).argmax()
        element, sample = rows[row], first + int(within[row].argmax())
        apart = np.linalg.norm(self.positions - self.positions[element], axis=1)
        near = (apart < _SEARCH_HALF_ELEMENTS[self._axes - 1] * self._pitch) & self.active
        is_diffuse = self._is_diffuse(channels[near], sample)
        if not within[row].max() > (_FAINTEST if is_diffuse else _FAINTEST_ALONE) * levels.max():
            return None
        # A long train from one place is a target's echo of edge waves and grating lobes.
        if is_diffuse and self._has_one_source(channels[near], sample):
            return None

        # That sample may come from any direction. The elements around tell which.
        time, weights = setup.start_time + sample / rate, near.astype(np.float64)
        rays, ranges = self._sources(element, time, delays, speed * (time - fired) / 2)
        points = self.positions[element] + ranges[:, None] * rays
        image, incoherent = self.image(channels, weights, points, time - ranges / speed)
        heights = np.abs(image)
        scores = heights * self._preference(points[:, 0], side) * rays[:, 2] ** 2
        if not is_diffuse:
            scores *= heights**2 > _IN_FOCUS * near.sum() * incoherent
            scores *= heights > heights.max() / 2
        return points[scores.argmax()] if scores.max() > 0 else None

    def _sources(
        self, element: int, time: float, delays: Floats, guess: float
    ) -> tuple[Floats, Floats]:
        """Return a fan of rays from an element, and where on each an echo of this time began."""
        fan = np.linspace(-0.8, 0.8, _SEARCH_RAYS[self._axes - 1])
        across, up = (a.ravel() for a in np.meshgrid(fan, fan if self._axes == 2 else [0.0]))
        across = across + self._facing[element]
        rays = np.stack([np.sin(across) * np.cos(up), np.sin(up), np.cos(across) * np.cos(up)], 1)
        ranges = np.full(len(rays), guess)
        for _ in range(3):  # The whole path grows 1.6 to 2 times as fast as the range.
            points = self.positions[element] + ranges[:, None] * rays
            ranges += (self.speed * (time - self.arrivals(points, delays)) - ranges) / 1.8
        return rays, ranges

    def _about(self, channels: NDArray[Any], sample: int, cells: int) -> NDArray[Any]:
        """Return so many resolution cells on each side of a sample, less each channel's mean."""
        reach = math.ceil(cells * 2 * self._cell / self.speed * self.setup.sampling_frequency)
        values = channels[:, max(sample - reach, 0) : sample + reach].astype(np.complex128)
        return np.asarray(values - values.mean(axis=1, keepdims=True))

    def _is_diffuse(self, channels: NDArray[Any], sample: int) -> bool:
        squares = self._about(channels, sample, 5).real ** 2
        return bool(np.mean(squares**2) < _DIFFUSE * np.mean(squares) ** 2)

    def _has_one_source(self, channels: NDArray[Any], sample: int) -> bool:
        """Say whether the first and the last of these channels are the same but for a delay."""
        ends = self._about(channels[[0, -1]], sample, 14)
        spectra = scipy.fft.fft(ends, scipy.fft.next_fast_len(2 * ends.shape[1]))
        if self.setup.demodulation_frequency is None:
            spectra[:, spectra.shape[1] // 2 :] = 0
        peak = np.abs(scipy.fft.ifft(spectra[0] * spectra[1].conj(), norm="forward")).max()
        return bool(peak > _ONE_SOURCE * np.linalg.norm(spectra, axis=1).prod())

    def _preference(self, x: Floats, side: int) -> Floats:
        """Return a weight that is highest on the grid, a quarter of the way to the array's end."""
        edge, grid = self.positions[-1, 0], self._grid
        best = np.clip(side * edge / 4, grid.x[0], grid.x[-1])
        return np.asarray(0.25 + 0.75 / (1 + ((x - best) / (edge / 3)) ** 2))

    def _patch(self, centre: Floats) -> Patch:
        rays = centre - self.positions
        distances = np.linalg.norm(rays, axis=1)
        angles = np.arctan2(rays[:, : self._axes], rays[:, 2:])
        half = min(_HALF_WINDOW, _HALF_ELEMENTS[self._axes - 1] * self._pitch / distances.min())
        sine, cosine = (f(angles[distances.argmin(), 0]) for f in (math.sin, math.cos))
        across = np.arange(-2, 3)[:, None, None] * self._wavelength / (2 * half)
        along = np.arange(-6, 7)[:, None] * self._cell
        points = centre + across * [cosine, 0, -sine] + along * [sine, 0, cosine]
        return Patch(points.reshape(-1, 3), distances, angles, half)

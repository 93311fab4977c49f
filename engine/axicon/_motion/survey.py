"""A first look at an ensemble: the spectrum of its echoes, and where they come from."""

import functools
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from axicon._acquisition import Samples
from axicon._arrays import Floats, Indices
from axicon._image import Grid, spacing
from axicon._methods.band import choose_band
from axicon._methods.imager import read_frame
from axicon._motion.extent import Span
from axicon._reconstruct import Reconstructor
from axicon._region import Region, depth_range

_N_CHANNELS = 24
_SEGMENT_PERIODS = 36
_SIDE = 48
# Tissue is taken out by a second difference over this many frames, which spares slow blood.
_LAG = 3


@dataclass(frozen=True, eq=False)
class Sighting:
    """One ensemble's echoes, less the tissue if there is a clutter filter.

    Attributes
    ----------
    signal, noise
        Power at each of the survey's frequencies, and that of the white noise beneath it.
    field
        How strongly each point of the survey's grid echoes. It is None for a volume.
    """

    signal: Floats
    noise: float
    field: Floats | None


class Survey:
    """Looks at the echoes from the box `extent`, and coarsely at the whole field around it."""

    def __init__(
        self, imaging: Reconstructor, extent: tuple[Span, Span], *, filtered: bool
    ) -> None:
        self._imaging, self._filtered = imaging, filtered
        setup, problem = imaging.setup, imaging._problem
        rate, center = setup.sampling_frequency, setup.probe.center_frequency
        self._length = min(max(round(_SEGMENT_PERIODS * rate / center), 32), imaging.n_samples)
        # The noise shows best where no echoes are, so this is nearly all that the samples hold.
        harmonic = problem.options.harmonic != "off"
        held = (
            problem.band
            if harmonic
            else choose_band(setup, (0.2 * center, 2 * center), problem.options)
        )
        self._bins, self.frequencies = held.bins(setup, self._length)

        corners = Grid(x=np.unique(extent[0]), z=np.unique(extent[1]), y=imaging.grid.y)
        window = replace(problem, grid=corners).time_window(problem.aperture.half_angle)
        last = max(window.stop - self._length, 0)
        count = min(max(2 * (last - window.first) // self._length + 1, 1), 8)
        starts = np.linspace(min(window.first, last), last, count).astype(np.intp)
        self._segments = starts[:, None] + np.arange(self._length)
        active = np.flatnonzero(setup.probe.active)
        self._channels = active[:: max(active.size // _N_CHANNELS, 1)]
        look = imaging._looks[len(imaging._looks) // 2]
        mix = [(n, gain.real) for wave in look for n, gain in problem.waves[wave].mix]
        self._mix = mix if harmonic else [(mix[0][0], 1.0)]

    @functools.cached_property
    def grid(self) -> Grid:
        """Coarse points over all that the transmits light and the record holds."""
        whole = Region().grid(self._imaging.setup, self._imaging.n_samples)
        top = self._imaging.setup.probe.positions[0, 2] + self._imaging.setup.wavelength
        return Grid(
            x=np.linspace(whole.x[0], whole.x[-1], _SIDE),
            z=np.linspace(min(top, whole.z[0]), max(whole.z[-1], 2 * top), _SIDE),
        )

    def cells(self, x: Floats, z: Floats) -> Indices:
        """Return the index of each point in a flat `field` that has one more cell, for outside."""
        row, column = (
            np.rint((at - axis[0]) / spacing(axis, single=1.0)).astype(np.intp)
            for at, axis in ((z, self.grid.z), (x, self.grid.x))
        )
        inside = (row >= 0) & (row < _SIDE) & (column >= 0) & (column < _SIDE)
        return np.where(inside, row * _SIDE + column, _SIDE**2)

    def level(self, sighting: Sighting, extent: tuple[Span, Span]) -> float:
        """Return the strongest echoes in a box, over the strongest anywhere."""
        if sighting.field is None or not sighting.field.any():
            return 1.0
        x, z = np.meshgrid(*(np.linspace(*span, _SIDE) for span in extent))
        return float(
            np.append(sighting.field, np.inf)[self.cells(x, z)].max() / sighting.field.max()
        )

    def __call__(self, samples: Samples, frames: range) -> Sighting:
        """Look at the middle of an ensemble."""
        middle = len(frames) // 2
        echoes, lag = read_frame(samples, frames[middle]), min(_LAG, len(frames) - 1 - middle)
        signal, noise = self._spectrum(echoes)
        if self._filtered and lag:
            before, after = (read_frame(samples, frames[middle + side]) for side in (-lag, lag))
            echoes = echoes - np.float32(0.5) * before - np.float32(0.5) * after
            # With no blood in sight yet, the tissue's spectrum is the best guess at it.
            if (blood := self._spectrum(echoes))[0].max() > blood[1]:
                signal, noise = blood
        if self._imaging.grid.y is not None:
            return Sighting(signal, noise, None)
        image = self._coarse._alone(echoes[None], [0])[0]
        gain, share, lit = self._coverage
        power = _smoothed(np.abs(image).astype(np.float64) ** 2 * gain) / share
        # What the aperture or the record misses is still heard through a lobe. It is taken to be
        # like the rest.
        usual = (power * lit * (gain > 0)).sum() / max((lit**2 * (gain > 0)).sum(), 1)
        return Sighting(signal, noise, np.where(gain > 0, power, usual * lit))

    @functools.cached_property
    def _coverage(self) -> tuple[Floats, Floats, Floats]:
        """What evens out the image of even speckle, or 0 where it has none.

        Then come the share of each point's neighbours that have an image, and what is lit.
        """
        problem, setup = self._imaging._problem, self._imaging.setup
        x, y, z = self.grid._points
        across, _, down = setup.probe.positions.T
        across, down = x[..., None] - across, z[..., None] - down
        angles = np.arctan2(across, down) - setup.probe.facing
        count = (problem.aperture.gain(angles) ** 2 * np.cos(angles).clip(0) ** 2).sum(axis=2)
        nearest = np.hypot(across, down).min(axis=2)
        waves = problem.waves[:: max(len(problem.waves) // 8, 1)]
        lit = np.mean([wave.illumination(x, y, z, setup.wavelength) ** 2 for wave in waves], axis=0)
        first, last = depth_range(setup, self._imaging.n_samples)
        seen = (count > 0.25 * count.max(axis=1, keepdims=True)) & (count > 1)
        seen &= (nearest >= first) & (nearest <= last)
        return np.where(seen, 1 / np.maximum(count, 1), 0), np.maximum(_smoothed(seen), 0.1), lit

    @functools.cached_property
    def _coarse(self) -> Reconstructor:
        return self._imaging._onto(self.grid)

    def _spectrum(self, echoes: NDArray[np.generic]) -> tuple[Floats, float]:
        """Return Welch's estimate, as the signal and the noise."""
        picked = (gain * echoes[n, self._channels][:, self._segments] for n, gain in self._mix)
        segments = sum(picked, np.zeros(1))
        segments[~np.isfinite(segments)] = 0
        if echoes.dtype.kind != "c":
            segments -= segments.mean(axis=-1, keepdims=True)
        bins = scipy.fft.fft(segments * np.hanning(self._length))[..., self._bins % self._length]
        power = np.mean(np.abs(bins) ** 2, axis=(0, 1))
        # Noise is a level floor. Where none shows, it lies somewhere below the weakest echoes.
        lowest, low = np.sort(power)[[0, min(max(power.size // 5, 2), power.size - 1)]]
        noise = float((lowest + low) / 2 if low < 1.5 * lowest else lowest / 4)
        return np.maximum(power - noise, 0), noise


def _smoothed(power: NDArray[np.generic]) -> Floats:
    """Return the mean over each point and its eight neighbours, which evens out speckle."""
    padded = np.pad(power.astype(np.float64), 1, mode="edge")
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return np.asarray((rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]) / 9)

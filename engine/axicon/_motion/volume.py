"""Motion in a volume: Doppler, vectors from four windows over (kx, ky), and speckle tracking.

The estimators are those of a plane, with one more axis.
"""

import functools
import itertools
import math
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from axicon._acquisition import Samples
from axicon._arrays import Complex, Floats, Real
from axicon._image import Grid
from axicon._memory import require_budget
from axicon._methods.scheme import recognise
from axicon._motion.autocorrelation import is_coherent, is_strong, moves_down, unit
from axicon._motion.clutter import ClutterFilter, Ensemble
from axicon._motion.extent import mapped_extent
from axicon._motion.grating_lobes import Passband
from axicon._motion.lattice import OVERSAMPLING, Line
from axicon._motion.method import Estimate, Fields
from axicon._motion.options import Motion
from axicon._motion.peak import refined
from axicon._motion.review import Review
from axicon._motion.spectrum import Spectrum
from axicon._motion.timing import Cadence, Times
from axicon._motion.walls import Walls
from axicon._reconstruct import Reconstructor
from axicon._stopping import checkpoint

_LEAST_COHERENCE = 0.3


class VolumeEstimator:
    """As `Estimator`. Every list of axes here runs z, y, x."""

    def __init__(self, motion: Motion, imaging: Reconstructor, passband: Passband) -> None:
        setup, grid, band, aperture = imaging.setup, imaging.grid, passband.band, passband.aperture
        assert grid.y is not None
        assert motion.window is not None
        self._motion, self._window, self._y = motion, motion.window, grid.y
        self._persistence = imaging._options.persistence
        wavelength = setup.wavelength / (1 if imaging._options.harmonic == "off" else 2)
        self.passband = passband
        self.extent = self.covered = x, z = mapped_extent(motion, grid)
        spectrum = Spectrum.of(setup, band, aperture, (x, z))
        edges = [
            edge for wave in recognise(setup).waves for edge in (*wave.edges, *(wave.edges_y or ()))
        ]
        corner = math.hypot(*(np.abs([*x, *grid.y]).max() + setup.probe.positions[-1, :2]))
        heard = min(aperture.half_angle, math.atan2(corner, z[0])) + setup.probe.facing[-1]
        sine = max(abs(math.sin(edge.angle)) for edge in edges) + math.sin(min(heard, 1.1))
        width = 4 * math.pi * band.high / setup.sound_speed * sine
        tracks = motion.mode == "tracking"
        margin = self._window + (motion.search or 0)
        self._lines = [
            Line.over(
                (max(low - margin, floor), high + margin),
                2 * math.pi / (OVERSAMPLING * extent),
                self._window / (1.5 if tracks else 3),
                fast=False,
            )
            for (low, high), extent, floor in (
                (z, spectrum.kz_width, wavelength),
                ((grid.y[0], grid.y[-1]), width, -math.inf),
                (x, width, -math.inf),
            )
        ]
        self._wanted: list[Any] = [
            np.flatnonzero(
                np.abs(line.nodes - (low + high) / 2) < (high - low) / 2 + line.step * line.cell
            )
            for line, (low, high) in zip(self._lines, (z, (grid.y[0], grid.y[-1]), x), strict=True)
        ]
        self._carriers = spectrum.kz, 0.0, 0.0
        points = Grid(**{a: line.points for a, line in zip("zyx", self._lines, strict=True)})
        require_budget(
            (48 * (motion.ensemble or 1) + 100) * math.prod(points.shape),
            imaging._options.memory_budget,
            f"An ensemble of {motion.ensemble} × {points}",
            "Use a smaller grid, box or ensemble",
        )
        self._reconstructor = imaging._onto(points, band=band, aperture=aperture)
        spans = z, (grid.y[0], grid.y[-1]), x
        self._review = Review(setup, motion, self._lines, spans, spectrum, passband)
        means = self._mean, functools.partial(self._mean, share=0.5)
        self._walls = Walls(
            self._lines, spectrum, self._window, means, 1 + (motion.mode == "vector")
        )

    def images(self, samples: Samples, frames: range) -> Complex:
        return self._reconstructor._alone(samples, frames)

    def new_filter(self) -> ClutterFilter:
        return ClutterFilter(self._motion.clutter, self._motion.step or 1)

    def resample(self, values: Real, x: Floats, z: Floats) -> Real:
        """Interpolate a map between its nodes. It is NaN where NaN nodes have the greater share."""
        both = np.stack([np.nan_to_num(values), np.isfinite(values)], axis=-1)
        for line, places in zip(self._lines, (z, self._y, x), strict=True):
            matrix = [np.interp(places, line.nodes, row) for row in np.eye(line.nodes.size)]
            both = np.tensordot(both, np.array(matrix, np.float32), (0, 0))
        return np.asarray(both[0] / np.where(both[1] >= 0.5, both[1], np.nan), np.float32)

    def __call__(
        self, images: Complex, times: Times | None, clutter: ClutterFilter
    ) -> tuple[Fields, tuple[str, ...]]:
        cadence = Cadence.of(np.arange(len(images), dtype=np.float64) if times is None else times)
        with np.errstate(all="ignore"):
            ensemble = clutter(images, cadence)
            if self._persistence:
                ensemble = ensemble.recursive(self._persistence)
            method = self._track if self._motion.mode == "tracking" else self._doppler
            return self._review(ensemble, method(ensemble), timed=times is not None)

    def _doppler(self, ensemble: Ensemble) -> Estimate:
        earlier, later = ensemble.pairs(ensemble.signals)
        cells = (self._cells(earlier, earlier) + self._cells(later, later)).real / 2
        power = self._mean(cells)
        if self._motion.mode == "power":
            return Estimate({"power": power}, power)
        total = self._lagged(earlier, later)
        whole = self._mean(total)
        found = is_coherent(power, whole[0], ensemble.noise[0], _LEAST_COHERENCE)
        found &= is_strong(power, self._motion.threshold or 0) & (power > ensemble.rounding)
        rate = np.where(found, -1 / ensemble.cadence.interval, np.nan)
        phase, vector = np.angle(whole[0]), self._wave_vectors(whole)
        wavenumber = np.linalg.norm(vector, axis=0)
        if self._motion.mode == "color":
            radial = phase * rate / wavenumber
            radial = self._walls(radial[None], phase, power, cells, ensemble)[0]
            scale = np.where(np.isfinite(radial), rate / vector[0], np.nan)
            fields = {
                "vz": radial * wavenumber / vector[0],
                "variance": 2 * np.maximum(1 - np.abs(whole[0]) / power, 0) * scale**2,
                "radial_velocity": radial,
            }
        else:
            blurred = self._vectors(ensemble, total, whole) * rate
            velocity = self._walls(blurred, phase, power, cells, ensemble)
            fields = dict(zip(("vz", "vy", "vx"), velocity, strict=True))
        found = np.isfinite(fields["vz"])
        phase = np.where(found, phase, np.nan)
        return Estimate(fields | {"power": power}, power, phase, wavenumber)

    def _vectors(self, ensemble: Ensemble, total: Complex, whole: Complex) -> Floats:
        """Return minus the shift (axis, ...). `whole` is the mean of the cells' lags, `total`."""
        # As in a plane, the phase that all windows share nearby stays out of their own averages.
        shared, parts = unit(self._mean(total, 0.5)).conj(), []
        for axis in (-1, -2):
            spectrum = scipy.fft.fft(ensemble.signals, axis=axis)
            tilt = np.sin(2 * np.pi * scipy.fft.fftfreq(spectrum.shape[axis]))
            for sign in (1, -1):
                checkpoint()
                gains = np.expand_dims(1 + sign * tilt, tuple(range(1, -axis))).astype(np.float32)
                part = scipy.fft.ifft(spectrum * gains, axis=axis, overwrite_x=True)
                parts.append(self._mean(self._lagged(*ensemble.pairs(part)) * shared))
        own = np.stack(parts, axis=1)
        apart = own * unit(own.sum(axis=1, keepdims=True)).conj()
        phases, weights = np.angle(whole[0]) + np.angle(apart[0]), np.abs(own[0])
        vectors = self._wave_vectors(apart * unit(whole)[:, None]) / self._carriers[0]
        weights = weights / (weights.sum(axis=0) + 1e-30)
        normal = np.einsum("c...,ic...,jc...->...ij", weights, vectors, vectors) + 1e-9 * np.eye(3)
        right = np.einsum("c...,ic...,c...->...i", weights, vectors, phases)
        solved = np.linalg.solve(normal, right[..., None])[..., 0]
        return np.moveaxis(solved, -1, 0) / self._carriers[0]

    def _lagged(self, earlier: Complex, later: Complex) -> Complex:
        """Return the correlations with the next frame: here, below, above, behind and right."""
        shifts = (0, 1), (-1, 1), (1, 1), (-1, 2), (-1, 3)
        return np.stack([self._cells(earlier, np.roll(later, *shift)) for shift in shifts])

    def _wave_vectors(self, lagged: Complex) -> Floats:
        here, below, above, behind, right = unit(lagged)
        along_z = np.where(moves_down(*lagged[1:3]), below * here.conj(), here * above.conj())
        return self._wavenumbers([along_z, behind * here.conj(), right * here.conj()])

    def _wavenumbers(self, steps: list[Any]) -> Floats:
        """Return the mean wave vector, given the correlation of neighbours along each axis."""
        return np.array(
            [
                np.angle(step * np.exp(-1j * carrier * line.step)) / line.step + carrier
                for step, carrier, line in zip(steps, self._carriers, self._lines, strict=True)
            ]
        )

    def _cells(self, first: Complex, second: Complex) -> Complex:
        products = np.einsum("n...,n...->...", first.conj(), second) / len(first)
        shape = [size for line in self._lines for size in (line.nodes.size, line.cell)]
        return np.asarray(products.reshape(shape).mean(axis=(1, 3, 5)))

    def _mean(self, values: NDArray[Any], share: float = 1.0) -> NDArray[Any]:
        for line in self._lines:  # Each axis in turn moves to the end.
            values = np.tensordot(values, line.average(share * self._window), (-3, 1))
        return values

    def _track(self, ensemble: Ensemble) -> Estimate:
        """Match a Gaussian window about each node against every lag, by FFT."""
        lines, (earlier, later) = self._lines, ensemble.pairs(ensemble.signals)
        halves = [math.ceil(self._window / line.step) for line in lines]
        reaches = [math.ceil((self._motion.search or 0) / line.step) + 1 for line in lines]
        offsets = np.ix_(
            *(np.arange(-h, h + 1) * line.step for h, line in zip(halves, lines, strict=True))
        )
        window = np.exp(-4 * math.log(2) * sum(o**2 for o in offsets) / self._window**2).astype("f")
        earlier = np.pad(earlier, [(0, 0), *((h + 1, h + 1) for h in halves)])
        later = np.pad(
            later, [(0, 0), *((h + r, h + r) for h, r in zip(halves, reaches, strict=True))]
        )
        size = [
            scipy.fft.next_fast_len(2 * (h + r) + 1) for h, r in zip(halves, reaches, strict=True)
        ]
        lags, axes = tuple(slice(2 * reach + 1) for reach in reaches), (-3, -2, -1)
        weighted = scipy.fft.fftn(window, size).conj()

        found = np.full((5, *(line.nodes.size for line in lines)), np.nan)
        for node in itertools.product(*self._wanted):
            checkpoint()
            corner = [n * line.cell + line.cell // 2 for n, line in zip(node, lines, strict=True)]
            own = earlier[
                :, *(slice(c + 1, c + n + 1) for c, n in zip(corner, window.shape, strict=True))
            ]
            near = later[
                :,
                *(
                    slice(c, c + n + 2 * r)
                    for c, n, r in zip(corner, window.shape, reaches, strict=True)
                ),
            ]
            cross = (
                scipy.fft.fftn(near, size, axes) * scipy.fft.fftn(own * window, size, axes).conj()
            )
            energy = scipy.fft.ifftn(
                scipy.fft.fftn((np.abs(near) ** 2).sum(axis=0), size) * weighted
            )
            strength = float((np.abs(own) ** 2 * window).sum())
            energy = np.maximum(energy[lags].real, 1e-4 * energy.real.max())
            match = (
                scipy.fft.ifftn(cross.sum(axis=0))[lags]
                / np.sqrt(energy)
                / math.sqrt(strength + 1e-30)
            )
            itself = earlier[
                :, *(slice(c, c + n + 2) for c, n in zip(corner, window.shape, strict=True))
            ]
            found[:, node[0], node[1], node[2]] = *self._peak(match, itself, window), strength
        *shift, correlation, power = found
        power = np.nan_to_num(power).astype(np.float32)
        good = (correlation > _LEAST_COHERENCE) & is_strong(power, self._motion.threshold or 0)
        fields = {
            f"u{a}": np.where(good, values, np.nan) for a, values in zip("zyx", shift, strict=True)
        }
        speeds = {f"v{a}": fields[f"u{a}"] / ensemble.cadence.interval for a in "zyx"}
        fields = speeds | fields | {"correlation": correlation}
        return Estimate(fields, power, out_of_range=good & np.isnan(shift[0]))

    def _peak(self, match: NDArray[Any], earlier: Complex, window: Real) -> list[float]:
        """Return the shift along each axis, and the correlation there.

        `earlier` holds the `window` and one more point on every side.
        """
        peak = np.array(np.unravel_index(np.abs(match).argmax(), match.shape))
        center = match[*peak]
        if not (peak.all() and (peak < np.array(match.shape) - 1).all()):
            return [math.nan] * 3 + [abs(center)]
        auto, weighted = np.empty((3, 3, 3), np.complex128), earlier[:, 1:-1, 1:-1, 1:-1] * window
        for lag in np.ndindex(auto.shape):
            other = earlier[
                :, *(slice(n, n + size) for n, size in zip(lag, window.shape, strict=True))
            ]
            auto[lag] = np.vdot(weighted, other) / np.sqrt(
                np.vdot(other * window, other).real + 1e-30
            )
        steps = np.array([line.step for line in self._lines])
        cross = match[*(slice(n - 1, n + 2) for n in peak)]
        auto /= np.abs(auto).max(initial=1e-30)
        past = refined(cross[None], auto[None], steps * self._carriers).shift[0]
        return [*((peak - np.array(match.shape) // 2 + past) * steps), abs(center)]

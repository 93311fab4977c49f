"""The Fourier method's tables: where each sample of the spectrum goes, and with what weight."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from axicon._errors import TooLargeError
from axicon._memory import require_memory
from axicon._methods.fft import ROW_PADDING, buffer
from axicon._methods.fourier.kernels import FRACTION_BITS, STRIP, TILE, Complex, Indices, Real
from axicon._methods.fourier.layout import Layout
from axicon._methods.plane_wave import PlaneWave
from axicon._methods.problem import Problem
from axicon._methods.simd import LANES, kernel

Floats = NDArray[np.float64]

_WINDOW_STEPS = 4096
_MAX_CELLS = 2 ** (32 - FRACTION_BITS) // TILE - ROW_PADDING


@dataclass(frozen=True)
class TransmitTables:
    """One transmit's arguments to `kernels.align` and `kernels.spread`."""

    phases: Complex
    runs: Indices
    weights: Complex
    places: NDArray[np.uint32]


class FourierPlan:
    """Everything that does not depend on the echoes."""

    def __init__(self, problem: Problem, *, n_workers: int) -> None:
        self.problem = problem
        self.layout = layout = Layout.of(problem)
        setup = problem.setup
        self.paired = setup.demodulation_frequency is None
        self._widest_sine = math.sin(layout.half_angle)
        self._first_tile, self._n_tiles = self._tiles_in_use()
        folded = min(layout.aliased_after or self._n_tiles, self._n_tiles)
        self.n_columns = TILE * folded
        self._require_memory(n_workers)

        bins, frequencies = problem.band.bins(setup, layout.n_time)
        self.first_bin = int(bins[0])
        self.n_frequencies = LANES * math.ceil(bins.size / LANES)
        step = setup.sampling_frequency / layout.n_time
        self._frequencies = frequencies[0] + step * np.arange(self.n_frequencies)
        self._k = 2 * np.pi * self._frequencies / setup.sound_speed
        self._kx = layout.column_step * (TILE * self._first_tile + np.arange(TILE * self._n_tiles))

        self.sources, self.blends = self._column_sources()
        self.transmits = [self._transmit_tables(wave) for wave in problem.waves]
        self.regridding = self._regridding()
        assert layout.z.kernel is not None
        fractions = np.arange(2**FRACTION_BITS) / 2**FRACTION_BITS
        self.taps = np.ascontiguousarray(layout.z.kernel.place(fractions)[1], dtype=np.float32)
        self.z_gain = (np.sqrt(problem.grid.z) * layout.z.correction).astype(np.float32)
        self.x_gain = np.repeat(layout.x.correction, 2).astype(np.float32)

    def _tiles_in_use(self) -> tuple[int, int]:
        band, sound_speed = self.problem.band, self.problem.setup.sound_speed
        reach = [
            2 * math.pi * frequency / sound_speed * (wave.sine + side * self._widest_sine)
            for frequency in (band.low, band.high)
            for wave in self.problem.waves
            for side in (-1, 1)
        ]
        first, last = (
            math.floor(kx / (TILE * self.layout.column_step)) for kx in (min(reach), max(reach))
        )
        return first, last - first + 1

    def _require_memory(self, n_workers: int) -> None:
        problem, layout = self.problem, self.layout
        band, setup = problem.band, problem.setup
        n_frequencies = (band.high - band.low) / setup.sampling_frequency * layout.n_time
        mean_k = math.pi * (band.low + band.high) / setup.sound_speed
        n_points = n_frequencies * (2 * mean_k * self._widest_sine / layout.column_step + TILE)
        cells = (
            self.n_columns * layout.z.size
            + 3 * layout.x.size * layout.z.count
            + 2 * n_frequencies * layout.array.size
            + 64 * (layout.n_time + layout.z.size)
        )
        require_memory(
            12 * n_points * len(problem.waves) + 8 * cells * n_workers + 4000 * TILE * self._n_tiles,
            f"Reconstructing onto {problem.grid}",
            "Use a smaller or coarser grid, or a larger f_number.",
        )
        if layout.z.size > _MAX_CELLS:
            raise TooLargeError(
                f"The grid has {layout.z.count:,} depths, and the Fourier method takes at most "
                "122,000. Use a coarser grid."
            )

    def _column_sources(self) -> tuple[Indices, Real]:
        """Return how each half tile is read from the FFT along the array."""
        array = self.layout.array
        positions = self._kx * array.cells_per_wavenumber
        if array.kernel is None:
            sources = np.rint(positions[::LANES, None]).astype(np.int64) % array.size
            return sources, np.zeros((len(sources), 0, 2 * LANES), np.float32)
        cells, weights = array.kernel.place(positions)
        half, lane = np.divmod(np.arange(positions.size)[:, None], LANES)
        first = cells[::LANES, :1]
        terms = cells - first[half, 0]
        blends = buffer(len(first), int(terms.max()) + 1, LANES)
        blends[half, terms, lane] = weights * (1 + 1j)
        return (first + np.arange(blends.shape[1])) % array.size, blends.view(np.float32)

    def _transmit_tables(self, wave: PlaneWave) -> TransmitTables:
        problem, layout, k = self.problem, self.layout, self._k
        lowest, highest = self._kx[::TILE, None], self._kx[TILE - 1 :: TILE, None]
        gain = problem.band.gain(self._frequencies)
        heard = (
            (highest >= k * (wave.sine - self._widest_sine))
            & (lowest <= k * (wave.sine + self._widest_sine))
            & (gain > 0)
        )
        heard = heard.reshape(self._n_tiles, -1, STRIP).any(axis=2)
        tiles = np.flatnonzero(heard.any(axis=1))
        first = STRIP * heard[tiles].argmax(axis=1)
        stop = self.n_frequencies - STRIP * heard[tiles, ::-1].argmax(axis=1)
        runs = np.stack([tiles, first, stop, TILE * tiles % self.n_columns], axis=1)

        scale = math.sqrt(2 * math.pi) * np.exp(0.25j * math.pi) / (layout.period * layout.n_time)
        sines = np.linspace(0, self._widest_sine, _WINDOW_STEPS + 1)
        n_points = TILE * int((stop - first).sum())
        weights, places = buffer(n_points), np.empty(n_points, np.uint32)
        _fill(
            runs,
            (k, scale * gain / np.sqrt(k)),
            (self._kx, self._kx * (layout.x.origin - layout.array.origin)),
            (wave.sine, wave.cosine),
            (self._widest_sine, layout.receive_weight(problem, sines)),
            (layout.z.origin, layout.z.cells_per_wavenumber, layout.z.size),
            weights,
            places,
        )
        return TransmitTables(self._phases(wave), runs, weights, places)

    def _phases(self, wave: PlaneWave) -> Complex:
        """Return the factors that put each channel on the clock of its own firing."""
        setup, layout = self.problem.setup, self.layout
        x = setup.probe.positions[:, 0]
        fired = wave.origin_time + x * wave.sine / setup.sound_speed
        start = setup.start_time + layout.window.first / setup.sampling_frequency
        lowest, step = self._frequencies[0], setup.sampling_frequency / layout.n_time
        turns = lowest * (fired - start) + (setup.demodulation_frequency or 0.0) * start
        first = np.exp(2j * np.pi * turns) * layout.array.correction
        if self.paired:  # These channels rode as imaginary parts.
            first[np.arange(x.size) // LANES % 2 == 1] *= -1j
        phases = buffer(2, TILE * math.ceil(x.size / TILE))
        phases[:, : x.size] = first, np.exp(2j * np.pi * step * (fired - start))
        return phases

    def _regridding(self) -> tuple[Indices, Indices, Real]:
        """Return the sparse matrix from columns of k-space to cells of the inverse FFT in x."""
        x = self.layout.x
        assert x.kernel is not None
        cells, weights = x.kernel.place(self._kx[: self.n_columns] * x.cells_per_wavenumber)
        cells = cells.ravel() % x.size
        order = np.argsort(cells, kind="stable")
        starts = np.searchsorted(cells[order], np.arange(x.size + 1))
        return starts, order // x.kernel.taps, weights.ravel()[order].astype(np.float32)


@kernel
def _fill(
    runs: Indices,
    rows: tuple[Floats, NDArray[np.complex128]],
    columns: tuple[Floats, Floats],
    steering: tuple[float, float],
    receive: tuple[float, Floats],
    axial: tuple[float, float, int],
    weights: Complex,
    places: NDArray[np.uint32],
) -> None:
    """Work out each point's weight, and its place in its tile of k-space."""
    (wavenumbers, row_weights), (lateral, column_phases) = rows, columns
    (sine, cosine), (widest, window), (depth, cells_per_wavenumber, size) = steering, receive, axial
    point = 0
    for run in range(runs.shape[0]):
        for row in range(runs[run, 1], runs[run, 2]):
            k = wavenumbers[row]
            for lane in range(TILE):
                column = TILE * runs[run, 0] + lane
                received = abs(lateral[column] / k - sine)
                kz = k * (math.sqrt(1 - min(received, widest) ** 2) + cosine)
                place = round((kz * cells_per_wavenumber - 1) * 2**FRACTION_BITS)
                places[point] = place % (size << FRACTION_BITS) + (
                    lane * (size + ROW_PADDING) << FRACTION_BITS
                )
                if received < widest:
                    step = received / widest * _WINDOW_STEPS
                    below = min(int(step), _WINDOW_STEPS - 1)
                    gain = window[below] + (step - below) * (window[below + 1] - window[below])
                    phase = kz * depth + column_phases[column]
                    turn = complex(math.cos(phase), math.sin(phase))
                    weights[point] = row_weights[row] * gain * turn
                point += 1

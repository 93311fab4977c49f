"""The Fourier method's tables: where each sample of the spectrum goes, and with what weight."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from axicon._errors import TooLargeError
from axicon._memory import require_memory
from axicon._methods.fft import ROW_PADDING, buffer
from axicon._methods.fourier.inversion import CHUNK
from axicon._methods.fourier.layout import Layout
from axicon._methods.fourier.spreading import FRACTION_BITS, TILE
from axicon._methods.plane_wave import PlaneWave
from axicon._methods.problem import Problem
from axicon._methods.simd.jit import LANES, kernel
from axicon._methods.simd.lane_fft import LaneFFT
from axicon._methods.simd.lanes import SLOT

Floats = NDArray[np.float64]
Real = NDArray[np.float32]
Indices = NDArray[np.int64]

_WINDOW_STEPS = 4096
_FULL_SCALE = 32_000
_MAX_DEPTHS = 200_000  # So that a place in a tile of k-space fits in 32 bits.


class FourierPlan:
    """Everything that does not depend on the echoes. The kernels describe each table."""

    def __init__(self, problem: Problem, *, n_workers: int) -> None:
        self.problem = problem
        self.layout = layout = Layout.of(problem)
        setup = problem.setup
        self.paired = setup.demodulation_frequency is None
        self.n_rows = LANES * math.ceil(setup.probe.n_elements / (SLOT if self.paired else LANES))
        self._widest_sine = math.sin(layout.half_angle)
        first_tile, self._n_tiles = self._tiles_in_use()
        self.n_columns = TILE * min(layout.aliased_after or self._n_tiles, self._n_tiles)
        self._require_memory(n_workers)

        bins, frequencies = problem.band.bins(setup, layout.n_time)
        self.n_blocks = math.ceil(bins.size / LANES)
        steps = np.arange(self.n_blocks * LANES)
        self._frequencies = frequencies[0] + steps * setup.sampling_frequency / layout.n_time
        self._k = 2 * np.pi * self._frequencies / setup.sound_speed
        columns = np.arange(
            TILE * first_tile, TILE * (first_tile + self._n_tiles), dtype=np.float64
        )
        self._kx = layout.column_step * columns

        time, array = LaneFFT.of(layout.n_time), LaneFFT.of(layout.array.size)
        self.time_fft, self.array_fft = (time.passes, time.twiddles), (array.passes, array.twiddles)
        signs = np.array([[1], [-1]] if self.paired else [[1]])
        self.bins = SLOT * time.slots[signs * (bins[0] + steps) % layout.n_time]
        self.element_gains = layout.array.correction.astype(np.float32)
        self.columns = self._columns(array)

        # Weights are stored as int16, so each factor is scaled to a peak of one.
        self._row_gain = problem.band.gain(self._frequencies) / np.sqrt(self._k)
        sines = np.linspace(0, self._widest_sine, _WINDOW_STEPS + 1)
        self._window = layout.receive_weight(sines)
        peak = self._row_gain.max() * self._window.max()
        self._row_gain *= _FULL_SCALE / peak
        self._reached = np.zeros((self.n_columns, layout.z.size // CHUNK), np.bool_)
        self.phases = [self._phases(wave) for wave in problem.waves]
        self.points = [self._points(wave) for wave in problem.waves]

        assert layout.z.kernel is not None
        taps = layout.z.kernel.place(np.arange(2**FRACTION_BITS) / 2**FRACTION_BITS)[1]
        self.taps = np.ascontiguousarray(taps / (_FULL_SCALE * 2**16), dtype=np.float32)
        self.regridding = starts, sources, _ = self._regridding()
        lines = [self._reached[sources[a:b]].any(axis=0) for a, b in itertools.pairwise(starts)]
        self.occupied = self._reached, np.array(lines)
        scale = peak * np.sqrt(2 * np.pi * problem.grid.z) / (layout.period * layout.n_time)
        z = LaneFFT.of(layout.z.size)
        self.z_fft = z.passes, z.twiddles
        inverse = (layout.z.center - np.arange(layout.z.count)) % layout.z.size
        self.depths = SLOT * z.slots[inverse], (scale * layout.z.correction).astype(np.float32)
        self.x_gains = np.repeat(layout.x.correction, 2).astype(np.float32)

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
            + 2 * layout.x.size * layout.z.count
            + n_frequencies * layout.array.size
            + LANES * (layout.n_time + layout.z.size)
        )
        require_memory(
            8 * n_points * len(problem.waves) + 8 * cells * n_workers + 4000 * TILE * self._n_tiles,
            f"Reconstructing onto {problem.grid}",
            "Use a smaller or coarser grid, or a larger f_number.",
        )
        if layout.z.count > _MAX_DEPTHS:
            raise TooLargeError(
                f"The grid has {layout.z.count:,} depths, and the Fourier method takes at most "
                f"{_MAX_DEPTHS:,}. Use a coarser grid."
            )

    def _columns(self, fft: LaneFFT) -> tuple[Indices, Real]:
        """Return how each column is read from the FFT along the array."""
        bins, weights = self.layout.array.place(self._kx)
        return SLOT * fft.slots[bins], np.ascontiguousarray(weights, np.float32)

    def _phases(self, wave: PlaneWave) -> Real:
        """Return the factors that put each channel on the clock of its own firing."""
        setup = self.problem.setup
        start = setup.start_time + self.layout.window.first / setup.sampling_frequency
        lag = setup.probe.pitch * wave.sine / setup.sound_speed
        fired = wave.origin_time - lag * (setup.probe.n_elements - 1) / 2
        turns = self._frequencies * (fired - start) + (setup.demodulation_frequency or 0) * start
        first = np.exp(2j * np.pi * (turns + 1 / 8))
        step = np.exp(2j * np.pi * self._frequencies * lag)
        second = -1j * first * step**self.n_rows  # These channels rode as imaginary parts.
        factors = np.stack([first, second, step]).reshape(3, self.n_blocks, LANES).swapaxes(0, 1)
        return np.ascontiguousarray(np.stack([factors.real, factors.imag], axis=2), np.float32)

    def _points(self, wave: PlaneWave) -> tuple[Indices, NDArray[np.int32], NDArray[np.uint32]]:
        """Return the blocks of frequencies that reach each tile, and their points' tables."""
        layout = self.layout
        k, kx = self._k.reshape(self.n_blocks, LANES), self._kx.reshape(self._n_tiles, TILE)
        lowest = (k * (wave.sine - self._widest_sine)).min(axis=1)
        highest = (k * (wave.sine + self._widest_sine)).max(axis=1)
        heard = (kx[:, -1:] >= lowest) & (kx[:, :1] <= highest)
        first = heard.argmax(axis=1)
        blocks = np.stack([first, first + heard.sum(axis=1)], axis=1)
        n_points = TILE * LANES * int(heard.sum())
        weights, places = buffer(np.int32, n_points), buffer(np.uint32, n_points)
        _fill(
            blocks,
            (self._k, self._row_gain),
            (self._kx, self._kx * (layout.x.origin - layout.array.origin)),
            (wave.sine, wave.cosine),
            (self._widest_sine, self._window),
            (layout.z.origin, layout.z.cells_per_wavenumber, layout.z.size),
            weights,
            places,
            self._reached,
        )
        return blocks, weights, places

    def _regridding(self) -> tuple[Indices, Indices, Real]:
        """Return the sparse matrix from columns of k-space to cells of the inverse FFT in x."""
        bins, weights = self.layout.x.place(self._kx[: self.n_columns])
        order = np.argsort(bins, axis=None, kind="stable")
        starts = np.searchsorted(bins.flat[order], np.arange(self.layout.x.size + 1))
        return starts, order // bins.shape[1], weights.flat[order].astype(np.float32)


@kernel
def _fill(
    blocks: Indices,
    rows: tuple[Floats, Floats],
    columns: tuple[Floats, Floats],
    steering: tuple[float, float],
    receive: tuple[float, Floats],
    axial: tuple[float, float, int],
    weights: NDArray[np.int32],
    places: NDArray[np.uint32],
    reached: NDArray[np.bool_],
) -> None:
    """Work out each point's weight, and its place in its tile of k-space. Mark what it reaches."""
    (wavenumbers, row_gain), (lateral, column_phases) = rows, columns
    (sine, cosine), (widest, window), (depth, cells_per_wavenumber, size) = steering, receive, axial
    point = 0
    for tile in range(blocks.shape[0]):
        for block in range(blocks[tile, 0], blocks[tile, 1]):
            for index in range(TILE * LANES):
                column, row = TILE * tile + index // LANES, LANES * block + index % LANES
                column_start = index // LANES * (size + ROW_PADDING) << FRACTION_BITS
                received = abs(lateral[column] / wavenumbers[row] - sine)
                kz = wavenumbers[row] * (math.sqrt(1 - min(received, widest) ** 2) + cosine)
                first_tap = round((kz * cells_per_wavenumber - 1) * 2**FRACTION_BITS)
                places[point] = column_start + first_tap % (size << FRACTION_BITS)
                if received < widest:
                    for cell in (first_tap >> FRACTION_BITS, (first_tap >> FRACTION_BITS) + 3):
                        reached[column % reached.shape[0], cell % size // CHUNK] = True
                    step = received / widest * _WINDOW_STEPS
                    below = min(int(step), _WINDOW_STEPS - 1)
                    gain = window[below] + (step - below) * (window[below + 1] - window[below])
                    gain *= row_gain[row]
                    phase = kz * depth + column_phases[column]
                    lower = round(gain * math.sin(phase)) & 0xFFFF
                    weights[point] = round(gain * math.cos(phase) - lower / 2**16) << 16 | lower
                point += 1

"""The Fourier method's tables: where each sample of the spectrum goes, and with what weight."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Floats, Indices, Real
from axicon._errors import TooLargeError
from axicon._memory import require_memory
from axicon._methods.fft import ROW_PADDING, buffer
from axicon._methods.fourier.array_spectrum import ArraySpectrum
from axicon._methods.fourier.inversion import CHUNK
from axicon._methods.fourier.layout import Layout
from axicon._methods.fourier.spreading import FRACTION_BITS, TILE
from axicon._methods.problem import Problem
from axicon._methods.simd.jit import LANES, kernel
from axicon._methods.simd.lane_fft import LaneFFT
from axicon._methods.simd.lanes import SLOT
from axicon._methods.taper import launched
from axicon._methods.waves import ArrayBeam, PlaneWave
from axicon._stopping import checkpoint

_WINDOW_STEPS = 4096
_FULL_SCALE = 32_000
_MAX_DEPTHS = 200_000  # So that a place in a tile of k-space fits in 32 bits.


class FourierPlan:
    """Everything that does not depend on the echoes. The kernels describe each table."""

    def __init__(self, problem: Problem, *, n_workers: int) -> None:
        self.problem = problem
        self.layout = layout = Layout.of(problem)
        waves = [wave for wave in problem.waves if isinstance(wave, PlaneWave | ArrayBeam)]
        self._waves = waves
        self._widest_sine = math.sin(layout.half_angle)
        first_tile, self._n_tiles = self._tiles_in_use()
        self.n_columns = TILE * min(layout.aliased_after or self._n_tiles, self._n_tiles)
        self._require_memory(n_workers)

        self.first_step = step = ArraySpectrum(problem, layout.window, layout.n_time, layout.array)
        self.n_blocks, self._k = step.n_blocks, step.wavenumbers
        columns = np.arange(
            TILE * first_tile, TILE * (first_tile + self._n_tiles), dtype=np.float64
        )
        self._kx = layout.column_step * columns

        bins, blends = layout.array.place(self._kx)
        self.columns = step.slots[bins], np.ascontiguousarray(blends, np.float32)

        # Weights are stored as int16, so each factor is scaled to a peak of one.
        self._row_gain = problem.band.gain(step.frequencies) / np.sqrt(self._k)
        sines = np.linspace(0, self._widest_sine, _WINDOW_STEPS + 1)
        self._window = layout.receive_weight(sines)
        peak = self._row_gain.max() * self._window.max()
        self._row_gain *= _FULL_SCALE / peak
        self._reached = np.zeros((self.n_columns, layout.z.size // CHUNK), np.bool_)
        self.phases = [step.phases(wave, wave.sines(self._k) * self._k) for wave in waves]
        self.points = [self._points(wave) for wave in waves]
        self.masks = [problem.illumination(w).astype(np.float32) for w in waves if problem.mask]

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
        k = 2 * math.pi * np.array([band.low, band.high]) / sound_speed
        reach = np.ravel(
            [k * (w.sines(k) + side * self._widest_sine) for w in self._waves for side in (-1, 1)]
        )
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
            (8 * n_points + 4 * problem.mask * math.prod(problem.grid.shape)) * len(problem.waves)
            + 8 * cells * n_workers
            + 4000 * TILE * self._n_tiles,
            f"Reconstructing onto {problem.grid}",
            "Use a smaller or coarser grid, or a larger f_number.",
        )
        if layout.z.count > _MAX_DEPTHS:
            raise TooLargeError(
                f"The grid has {layout.z.count:,} depths, and the Fourier method takes at most "
                f"{_MAX_DEPTHS:,}. Use a coarser grid."
            )

    def _points(
        self, wave: PlaneWave | ArrayBeam
    ) -> tuple[Indices, NDArray[np.int32], NDArray[np.uint32]]:
        """Return the blocks of frequencies that reach each tile, and their points' tables."""
        layout = self.layout
        checkpoint()
        k, kx = self._k.reshape(self.n_blocks, LANES), self._kx.reshape(self._n_tiles, TILE)
        sines, gain = np.clip(wave.sines(self._k), -1, 1), self._row_gain
        if isinstance(wave, ArrayBeam):
            gain = gain * launched(sines)
        lowest = (k * (sines.reshape(k.shape) - self._widest_sine)).min(axis=1)
        highest = (k * (sines.reshape(k.shape) + self._widest_sine)).max(axis=1)
        heard = (kx[:, -1:] >= lowest) & (kx[:, :1] <= highest) & gain.reshape(k.shape).any(axis=1)
        first = heard.argmax(axis=1)
        blocks = np.stack([first, first + heard.sum(axis=1)], axis=1)
        n_points = TILE * LANES * int(heard.sum())
        weights, places = buffer(np.int32, n_points), buffer(np.uint32, n_points)
        _fill(
            blocks,
            (self._k, gain),
            (self._kx, self._kx * (layout.x.origin - layout.array.origin)),
            (sines, np.sqrt(1 - sines**2)),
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
    steering: tuple[Floats, Floats],
    receive: tuple[float, Floats],
    axial: tuple[float, float, int],
    weights: NDArray[np.int32],
    places: NDArray[np.uint32],
    reached: NDArray[np.bool_],
) -> None:
    """Work out each point's weight, and its place in its tile of k-space. Mark what it reaches."""
    (wavenumbers, row_gain), (lateral, column_phases) = rows, columns
    (sines, cosines), (widest, window), (depth, cells_per_wavenumber, size) = (
        steering,
        receive,
        axial,
    )
    point = 0
    for tile in range(blocks.shape[0]):
        for block in range(blocks[tile, 0], blocks[tile, 1]):
            for index in range(TILE * LANES):
                column, row = TILE * tile + index // LANES, LANES * block + index % LANES
                column_start = index // LANES * (size + ROW_PADDING) << FRACTION_BITS
                received = abs(lateral[column] / wavenumbers[row] - sines[row])
                kz = wavenumbers[row] * (math.sqrt(1 - min(received, widest) ** 2) + cosines[row])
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

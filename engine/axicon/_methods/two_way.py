"""Two-way dynamic focusing with array beams.

Each beam is received with the weighting that it was sent with, kx = kxT, and so gives one line of
k-space: k'x = 2 kx, k'z = 2 √(k² − kx²). The image is focused on transmit and on receive at every
depth. It repeats along x every π / Δkx, so it needs many beams.

References
----------
J.-y. Lu, IEEE Trans. Ultrason. Ferroelectr. Freq. Control 44(4), 1997, equations 42 and 43.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse
from numpy.typing import NDArray

from axicon._image import spacing
from axicon._memory import require_memory
from axicon._methods.fourier.layout import Axis
from axicon._methods.problem import NonFiniteEchoesError, Problem, Worker
from axicon._methods.taper import not_grazing
from axicon._methods.waves import ArrayBeam, Front
from axicon._stopping import checkpoint

_KERNEL = (4, 0.26)


class TwoWay:
    """A worker with no buffers of its own, so that every thread can use the same one."""

    def __init__(self, problem: Problem) -> None:
        setup, grid, aperture = problem.setup, problem.grid, problem.aperture
        self._problem = problem
        self._window = window = problem.time_window(min(aperture.half_angle, math.radians(55)))
        self._n_time = scipy.fft.next_fast_len(window.period)
        self._bins, frequencies = problem.band.bins(setup, self._n_time)
        dz = spacing(grid.z, single=setup.wavelength / 2)
        self._z = z = Axis.around(grid.z, dz, 1).oversampled(
            _KERNEL, lambda size: scipy.fft.next_fast_len(max(math.ceil(size), 8))
        )
        require_memory(
            40 * len(problem.waves) * (z.size + math.prod(grid.shape[1:])),
            f"Reconstructing onto {grid}",
            "Use a smaller grid.",
        )
        k, mixed = 2 * np.pi * frequencies / setup.sound_speed, setup.demodulation_frequency
        start = setup.start_time + window.first / setup.sampling_frequency
        lateral = np.array(
            [
                (w.wavenumber, w.wavenumber_y) if isinstance(w, ArrayBeam) else (0, 0)
                for w in problem.waves
            ]
        )
        phases, (x, y, _) = lateral @ setup.probe.positions[:, :2].T, grid._points
        receive = np.stack([np.cos(phases), np.sin(phases)], axis=1) * setup.probe.active
        self._receive = receive.astype(np.float32)
        across = np.exp(2j * (lateral[:, :1, None] * x + lateral[:, 1:, None] * y))
        self._across = across.reshape(len(lateral), -1).astype(np.complex64)
        half_dimensions = 0.5 if grid.y is None else 1.0
        self._lines: list[Any] = []
        for wave, kx in zip(problem.waves, np.hypot(*lateral.T), strict=True):
            assert isinstance(wave, ArrayBeam | Front)
            checkpoint()
            angles = np.arcsin(np.minimum(abs(kx) / k, 0.99))
            kz = k * np.cos(angles)
            turns = (
                frequencies * (wave.origin_time - start)
                + (mixed or 0) * start
                + half_dimensions / 4
            )
            gains = problem.band.gain(frequencies) * aperture.gain(angles) * not_grazing(angles)
            gains = (
                gains
                * k ** (1 + 2 * half_dimensions)
                / kz ** (1 + half_dimensions)
                * problem.decoder(wave, frequencies)
            )
            gains *= np.exp(2j * np.pi * turns + 2j * kz * z.origin) * (1 if mixed else 2)
            cells, taps = z.place(2 * kz)
            entries: Any = (
                (taps * gains[:, None]).astype(np.complex64).ravel(),
                (cells.ravel(), np.arange(k.size).repeat(4)),
            )
            self._lines.append(scipy.sparse.csr_array(entries, (z.size, k.size)))
        # One line stands for all that the aperture hears from a depth, which keeps the scale.
        ends = setup.probe.positions[-1, : len(grid.shape) - 1, None]
        seen = np.sin(np.minimum(np.arctan2(ends, grid.z), aperture.half_angle))
        scale = (np.sqrt(2 * grid.z / np.pi) * seen).prod(axis=0) * z.correction / self._n_time
        self._depth_gains = scale.astype(np.float32)

    def run(self, echoes: NDArray[Any], waves: Sequence[int], image: NDArray[np.complex64]) -> None:
        """Write the sum over `waves`."""
        window, z = self._window, self._z
        lines = np.empty((len(waves), z.size), np.complex64)
        for line, index in zip(lines, waves, strict=True):
            checkpoint()
            signal = np.zeros(echoes.shape[2], np.complex64)
            for transmit, factor in self._problem.waves[index].mix:
                cosine, sine = np.einsum("we,es->ws", self._receive[index], echoes[transmit])
                signal += factor * (cosine - 1j * sine)
            if not np.isfinite(signal).all():
                raise NonFiniteEchoesError
            signal -= signal.mean() * (echoes.dtype.kind != "c")
            spectrum = scipy.fft.fft(signal[window.first : window.stop], self._n_time)
            line[:] = self._lines[index] @ spectrum[self._bins % self._n_time]
        depths = scipy.fft.ifft(lines, norm="forward")[:, np.arange(z.count) - z.center]
        np.matmul(
            (depths * self._depth_gains).T,
            self._across[list(waves)],
            out=image.reshape(z.count, -1),
        )


def two_way_workers(problem: Problem, count: int) -> list[Worker]:
    """Return `count` workers."""
    return [TwoWay(problem)] * count

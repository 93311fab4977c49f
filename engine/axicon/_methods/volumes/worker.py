"""What the methods that work in slabs share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Complex, Floats
from axicon._methods.channels import band_of, means_of
from axicon._methods.problem import NonFiniteEchoesError, Problem
from axicon._methods.threads import Crew, one_blas_thread
from axicon._methods.volumes.slabs import Slab, cut_into_slabs
from axicon._methods.waves import ArrayBeam, Front
from axicon._stopping import checkpoint

Spectra = Iterator[tuple[Front | ArrayBeam, Complex]]


def phasors(rows: Floats, columns: Floats) -> Complex:
    """Return the matrix e^(j row · column)."""
    return np.asarray(np.exp(1j * np.outer(rows, columns)), np.complex64)


class SlabWorker(ABC):
    """One worker, which shares each volume's slabs among threads of its own."""

    def __init__(self, problem: Problem, n_threads: int) -> None:
        self.problem, self.slabs = problem, cut_into_slabs(problem)
        self._crew = Crew([None] * n_threads)
        self._active = problem.setup.probe.active[:, None] if problem.setup.probe.circular else None

    @abstractmethod
    def add_slab(self, number: int, k: Floats, spectra: Spectra, image: Complex) -> None:
        """Add a slab to `image` (z, y, x), given each wave's spectrum (y, x, k) from its origin."""

    def run(self, echoes: NDArray[Any], waves: Sequence[int], image: Complex) -> None:
        """Write the sum over `waves`."""
        problem, setup = self.problem, self.problem.setup
        fired = {transmit for index in waves for transmit, _ in problem.waves[index].mix}
        means = {transmit: means_of(echoes[transmit]) for transmit in fired}
        image.fill(0)

        def perform(_: None, number: int) -> None:
            slab = self.slabs[number]
            bins, frequencies = problem.band.bins(setup, slab.n_time)
            spectra = self._spectra(slab, bins, frequencies, echoes, means, waves)
            volume = image.reshape(len(image), -1, image.shape[-1])
            self.add_slab(number, 2 * np.pi * frequencies / setup.sound_speed, spectra, volume)

        with one_blas_thread(), np.errstate(over="ignore", invalid="ignore"):
            self._crew.share(len(self.slabs), perform)
        if not np.isfinite(image[..., 0]).all():
            raise NonFiniteEchoesError

    def _spectra(
        self,
        slab: Slab,
        bins: NDArray[np.int64],
        frequencies: Floats,
        echoes: NDArray[Any],
        means: dict[int, NDArray[Any]],
        waves: Sequence[int],
    ) -> Spectra:
        problem, setup, held = self.problem, self.problem.setup, dict[int, Complex]()
        start = setup.start_time + slab.window.first / setup.sampling_frequency
        mixed = setup.demodulation_frequency
        gains = problem.band.gain(frequencies) * (1 if mixed else 2) / slab.n_time
        for index in waves:
            checkpoint()
            wave = problem.waves[index]
            assert isinstance(wave, Front | ArrayBeam)
            turns = frequencies * (wave.origin_time - start) + (mixed or 0) * start
            row = gains * problem.decoder(wave, frequencies) * np.exp(2j * np.pi * turns)
            held = {  # The beams of a group share these transforms.
                n: held[n]
                if n in held
                else band_of(echoes[n], means[n], slab.window, slab.n_time, bins)
                for n, _ in wave.mix
            }
            first, *others = (
                held[n] * (row * factor).astype(np.complex64) for n, factor in wave.mix
            )
            spectrum = sum(others, first)
            if self._active is not None:
                spectrum *= self._active
            yield wave, spectrum.reshape(setup.probe.n_y, setup.probe.n_x, -1)

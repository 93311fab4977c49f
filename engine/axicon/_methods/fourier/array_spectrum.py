"""The first step's plan and buffers: each wave's spectrum over time and along the array."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Floats, Real
from axicon._methods.fft import buffer
from axicon._methods.fourier.layout import Axis
from axicon._methods.fourier.spectra import combine, transform_along_array, transform_in_time
from axicon._methods.problem import NonFiniteEchoesError, Problem, TimeWindow
from axicon._methods.simd.jit import LANES
from axicon._methods.simd.lane_fft import LaneFFT
from axicon._methods.simd.lanes import SLOT
from axicon._methods.waves import ArrayBeam, Front
from axicon._stopping import checkpoint


def in_lanes(values: NDArray[Any]) -> Real:
    """Return complex values (..., `LANES`) as slots (..., `SLOT`)."""
    return np.concatenate([values.real, values.imag], axis=-1, dtype=np.float32)


class ArraySpectrum:
    """The tables of the kernels in `spectra`.

    Attributes
    ----------
    frequencies, wavenumbers
        Those of the band, and a few more that fill the last block.
    slots
        Where each bin of the FFT along the array lies in a block.
    """

    def __init__(self, problem: Problem, window: TimeWindow, n_time: int, array: Axis) -> None:
        setup = problem.setup
        self.problem, self.window, self.n_time, self.size = problem, window, n_time, array.size
        self.paired = setup.demodulation_frequency is None
        n_rows = LANES * math.ceil(setup.probe.n_elements / (SLOT if self.paired else LANES))
        self.rows = n_rows, array.center
        bins, frequencies = problem.band.bins(setup, n_time)
        self.n_blocks = math.ceil(bins.size / LANES)
        steps = np.arange(self.n_blocks * LANES)
        self.frequencies: Floats = frequencies[0] + steps * setup.sampling_frequency / n_time
        self.wavenumbers: Floats = 2 * np.pi * self.frequencies / setup.sound_speed

        time, along = LaneFFT.of(n_time), LaneFFT.of(array.size)
        self.time_fft, self.array_fft = (time.passes, time.twiddles), (along.passes, along.twiddles)
        signs = np.array([[1], [-1]] if self.paired else [[1]])
        self.bins = SLOT * time.slots[signs * (bins[0] + steps) % n_time]
        self.element_gains = array.correction.astype(np.float32)
        self.slots = SLOT * along.slots

    def phases(self, wave: Front | ArrayBeam, lateral: Floats) -> Real:
        """Return the factors that decode each channel, and time it from the wave's origin.

        They also turn it by e^(jπ/4), and move its lateral spectrum up by `lateral`.
        """
        setup = self.problem.setup
        start = setup.start_time + self.window.first / setup.sampling_frequency
        turns = self.frequencies * (wave.origin_time - start)
        turns += (setup.demodulation_frequency or 0) * start + 1 / 8
        first = np.exp(2j * np.pi * turns + 1j * lateral * setup.probe.positions[0, 0])
        first *= self.problem.decoder(wave, self.frequencies)
        first *= wave.mix[0][1] if len(wave.mix) == 1 else 1
        step = np.exp(1j * lateral * setup.probe.pitch)
        second = -1j * first * step ** self.rows[0]  # These channels rode as imaginary parts.
        factors = np.stack([first, second, step]).reshape(3, self.n_blocks, LANES)
        return in_lanes(np.ascontiguousarray(factors.swapaxes(0, 1)))


class SpectrumBuffers:
    """One thread's room for the first step."""

    def __init__(self, plan: ArraySpectrum) -> None:
        self._plan = plan
        self._over_time = buffer(np.float32, plan.n_time, SLOT)
        self._factors = {}
        for index, wave in enumerate(plan.problem.waves):
            if len(wave.mix) > 1:
                factors = np.outer([factor for _, factor in wave.mix], np.ones(LANES))
                self._factors[index] = in_lanes(
                    np.stack([factors, factors.conj()])[: 1 + plan.paired]
                )
        self._spectrum, *self._pair = (
            buffer(np.float32, plan.n_blocks, plan.size, SLOT)
            for _ in range(3 if self._factors else 1)
        )

    def spectra(
        self, echoes: NDArray[Any], waves: Sequence[int], phases: Sequence[Real]
    ) -> Iterator[tuple[int, Real]]:
        """Yield each wave's index, and its spectrum (block, slot, `SLOT`) until the next."""
        plan, spectrum, held = self._plan, self._spectrum, None
        channels = echoes if plan.paired else echoes.view(np.float32)
        for index in waves:
            checkpoint()
            transmits = [transmit for transmit, _ in plan.problem.waves[index].mix]
            if len(transmits) == 1:
                self._in_time(channels[transmits[0]], spectrum)
            else:
                if transmits != held:  # The two beams of a pair share these transforms.
                    for transmit, room in zip(held := transmits, self._pair, strict=True):
                        self._in_time(channels[transmit], room)
                combine(self._pair[0], self._pair[1], self._factors[index], plan.rows, spectrum)
            transform_along_array(
                phases[index], plan.element_gains, plan.paired, plan.rows, plan.array_fft, spectrum
            )
            yield index, spectrum

    def _in_time(self, channels: NDArray[Any], spectrum: Real) -> None:
        plan = self._plan
        window = plan.window.first, plan.window.stop
        if not transform_in_time(
            channels, window, plan.time_fft, plan.bins, plan.rows, self._over_time, spectrum
        ):
            raise NonFiniteEchoesError

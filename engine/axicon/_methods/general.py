"""Peng's method, for any known transmit field.

At each frequency the echoes are propagated back to every point, where they are B, and multiplied by
the conjugate of the transmit's field T there:

    I = Σ_transmits Σ_frequencies T* B / N,        T = Σ_elements a G.

a holds an element's weight, delay and code, and G is its Rayleigh-Sommerfeld wavelet. N is the RMS
of |T| over the band and the transmits, so that only T's phase is removed. It is never taken as less
than 3 dB below what the wavelets give with random phases: a plain inverse explodes where the field
is weak.

The sum over transmits is done first, which leaves one delay-and-sum for each element, however many
transmits there are.

References
----------
H. Peng, "High frame rate ultrasonic imaging through Fourier transform using an arbitrary known
transmission field", in Fourier Transforms: Approach to Scientific Principles, InTech, 2011, part 3.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Complex, Floats
from axicon._memory import require_memory
from axicon._methods.problem import Problem, Worker
from axicon._methods.summation import Arrivals, Summation
from axicon._methods.threads import Crew
from axicon._stopping import checkpoint

_FILL = 0.9  # An element's width, over the pitch.
_MAX_NODES = 160


class General:
    """One worker, which shares each image's elements among threads of its own."""

    def __init__(self, problem: Problem, n_threads: int) -> None:
        window = problem.time_window(problem.aperture.half_angle, any_field=True)
        self._problem, self._summation = problem, Summation(problem, window, n_workers=n_threads)
        n_elements, n_waves = problem.setup.probe.n_elements, len(problem.waves)
        require_memory(
            8 * self._summation.frequencies.size * n_elements * (n_elements + 4 * n_waves),
            f"The general method for {n_waves} transmits",
            "Use a shallower grid or a narrower band.",
        )
        self._crew = Crew([np.zeros(problem.grid.shape, np.complex64) for _ in range(n_threads)])
        fired = [problem.setup.transmits[wave.mix[0][0]] for wave in problem.waves]
        self._weights = np.array([transmit.weights for transmit in fired])
        self._delays = np.array([transmit.delays for transmit in fired])
        self._gain = 1 / self._field_strength()
        if problem.mask:
            self._gain *= np.max([problem.illumination(wave) for wave in problem.waves], axis=0)

    def run(self, echoes: NDArray[Any], waves: Sequence[int], image: Complex) -> None:
        """Write the sum over `waves`."""
        problem, summation = self._problem, self._summation
        frequencies, speed = summation.frequencies, problem.setup.sound_speed
        active = np.flatnonzero(self._weights[list(waves)].any(axis=0))
        heard = np.empty(
            (frequencies.size, len(waves), problem.setup.probe.n_elements), np.complex64
        )
        undo = np.empty((frequencies.size, active.size, len(waves)), np.complex64)
        for place, index in enumerate(waves):
            ((transmit, factor),) = problem.waves[index].mix
            decoder = factor * problem.decoder(problem.waves[index], frequencies)
            heard[:, place] = (summation.spectra(echoes[transmit]) * decoder).T
            turns = np.outer(frequencies, self._delays[index, active]) - 1 / 8
            undo[..., place] = self._weights[index, active] * np.exp(2j * np.pi * turns)
        undo *= np.sqrt(frequencies / speed).astype(np.float32)[:, None, None]
        by_element = undo @ heard

        def perform(part: Complex, task: int) -> None:
            distance, gain = self._wavelet(active[task], problem.grid.x, problem.grid.z[:, None])
            arrivals = Arrivals.of(distance / speed, gain * self._gain)
            summation.add(by_element[:, task].T, arrivals, part)

        for part in self._crew.tools:
            part.fill(0)
        self._crew.share(active.size, perform)
        np.sum(self._crew.tools, axis=0, out=image)

    def _wavelet(self, element: int, x: Floats, z: Floats) -> tuple[Floats, Floats]:
        """Return the distance from an element, and |G| √λ."""
        checkpoint()
        setup, probe = self._problem.setup, self._problem.setup.probe
        (left, _, top), facing = probe.positions[element], probe.facing[element]
        across, down = x - left, z - top
        distance = np.sqrt(across**2 + down**2)
        reach = np.maximum(distance, setup.wavelength)
        cosine = (across * math.sin(facing) + down * math.cos(facing)) / reach
        sine = (across * math.cos(facing) - down * math.sin(facing)) / reach
        checkpoint()
        width = _FILL * probe.pitch * self._problem.band.center / setup.sound_speed
        directivity = np.sinc((width * sine).astype(np.float32)) * np.maximum(cosine, 0)
        return distance, probe.pitch * directivity / np.sqrt(reach)

    def _field_strength(self) -> Floats:
        """Return N on the grid. It is smooth, so it is worked out on fewer points."""
        setup, grid, band = self._problem.setup, self._problem.grid, self._problem.band
        x, z = (
            np.linspace(a[0], a[-1], min(math.ceil(np.ptp(a) / setup.wavelength) + 1, _MAX_NODES))
            for a in (grid.x, grid.z)
        )
        wavelets = [self._wavelet(n, x, z[:, None]) for n in range(setup.probe.n_elements)]
        distances, gains = (
            np.reshape(part, (len(wavelets), -1)) for part in zip(*wavelets, strict=True)
        )
        shares = np.linspace(-0.25, 0.25, 5)
        frequencies = band.center + shares * (band.high - band.low)
        power = np.zeros(gains.shape[1])
        for frequency, share in zip(frequencies, np.array([1, 3, 4, 3, 1]) / 12, strict=True):
            checkpoint()
            sent = self._weights * np.exp(-2j * np.pi * frequency * self._delays)
            field = sent @ (gains * np.exp(-2j * np.pi * frequency / setup.sound_speed * distances))
            power += share * frequency * np.mean(np.abs(field) ** 2, axis=0)
        least = band.center / 2 * np.mean(self._weights**2, axis=0) @ gains**2
        strength = np.sqrt(
            (np.maximum(power, least) + 1e-6 * least.max() + 1e-30) / setup.sound_speed
        )
        down, across = (
            np.array([np.interp(axis, nodes, row) for row in np.eye(nodes.size)])
            for axis, nodes in ((grid.z, z), (grid.x, x))
        )
        return np.asarray(down.T @ strength.reshape(z.size, x.size) @ across)


def general_workers(problem: Problem, count: int) -> list[Worker]:
    """Return one worker with `count` threads."""
    return [General(problem, count)]

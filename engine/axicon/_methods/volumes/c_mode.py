"""C-mode images of a thin layer (Lu 1997, equations 27 and 28).

Both forms add up rings of the lateral spectrum, each with the weight |k⊥| d|k⊥|. At a fixed Axicon
angle ζ, every frequency gives the ring |k⊥| = k sin ζ. At one frequency, the rings fill that disc.
A gate in time picks the layer. The scale is that of the echoes on the array, and not
delay-and-sum's.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Complex, Floats
from axicon._errors import InputError
from axicon._methods.channels import means_of
from axicon._methods.problem import Problem
from axicon._methods.taper import raised_cosine
from axicon._methods.volumes.worker import phasors
from axicon._methods.waves import Front
from axicon._stopping import checkpoint

_GATE_PERIODS = 6


class CModeWorker:
    """A worker with no buffers of its own, so that every thread can use the same one."""

    def __init__(self, problem: Problem) -> None:
        self._problem, options, band = problem, problem.options.c_mode, problem.band
        assert options is not None
        self._angle, self._frequency = options.angle, options.frequency
        if self._frequency and not band.low < self._frequency < band.high:
            raise InputError(
                f"C-mode's frequency is {self._frequency / 1e6:g} MHz, outside the band from "
                f"{band.low / 1e6:.3g} to {band.high / 1e6:.3g} MHz."
            )
        if any(wave.code for wave in problem.waves):
            raise InputError(
                "C-mode's gate is shorter than a code. Reconstruct the volume instead."
            )
        x, y, _ = problem.grid._points
        corner = problem.setup.probe.positions[-1]
        self._farthest = math.hypot(np.abs(x).max() + corner[0], np.abs(y).max() + corner[1])

    def run(self, echoes: NDArray[Any], waves: Sequence[int], image: Complex) -> None:
        """Write the sum over `waves`."""
        image.fill(0)
        for index in waves:
            wave = self._problem.waves[index]
            assert isinstance(wave, Front)
            ((transmit, factor),) = wave.mix
            means = means_of(echoes[transmit])
            for plane, depth in zip(image, self._problem.grid.z, strict=True):
                plane += factor * self._layer(echoes[transmit], means, wave.origin_time, depth)

    def _layer(
        self, channels: NDArray[Any], means: NDArray[Any], fired: float, depth: float
    ) -> Complex:
        problem, setup, probe = self._problem, self._problem.setup, self._problem.setup.probe
        clock = setup.start_time + np.arange(problem.n_samples) / setup.sampling_frequency
        gate, frequencies, rings = self._rings(clock - fired, depth)
        used, mixed = np.flatnonzero(gate), setup.demodulation_frequency
        turns = (mixed or 0) * clock[used, None] - np.outer(clock[used] - fired, frequencies)
        transform = (
            np.exp(2j * np.pi * turns)
            * gate[used, None]
            * (1 if mixed else 2)
            / setup.sampling_frequency
        )
        spectra = (
            (channels[:, used] - means) @ transform.astype(np.complex64) * probe.active[:, None]
        )

        (x, y, _), total = problem.grid._points, np.zeros(problem.grid.shape[1:], np.complex64)
        for number, radius, weight in rings:
            checkpoint()
            k, count = (
                2 * np.pi * frequencies[number] / setup.sound_speed,
                math.ceil(radius * self._farthest) + 12,
            )
            kx, ky = (radius * f(2 * np.pi * np.arange(count) / count) for f in (np.cos, np.sin))
            rows = phasors(ky, -probe.positions[:: probe.n_x, 1]) @ spectra[:, number].reshape(
                probe.n_y, -1
            )
            ring = (rows * phasors(kx, -probe.positions[: probe.n_x, 0])).sum(axis=1)
            ring *= weight / count * np.exp(1j * (k + math.sqrt(k**2 - radius**2)) * depth)
            total += phasors(y.ravel(), ky) * ring @ phasors(kx, x)
        return total * np.float32(probe.pitch * (probe.pitch_y or probe.pitch) / (2 * math.pi))

    def _rings(
        self, times: Floats, depth: float
    ) -> tuple[Floats, Floats, list[tuple[int, float, float]]]:
        """Return the gate, the frequencies, and each ring's (frequency's index, radius, weight)."""
        setup, band = self._problem.setup, self._problem.band
        length, per_hertz = (
            _GATE_PERIODS / band.center,
            2 * np.pi * math.sin(self._angle) / setup.sound_speed,
        )
        axial, oblique = (
            depth * (1 + 1 / c) / setup.sound_speed for c in (1, math.cos(self._angle))
        )
        if self._frequency:
            gate = raised_cosine(np.minimum(times - axial, oblique - times) / (length / 2) + 2)
            widest = per_hertz * self._frequency
            phase = widest * (self._farthest + depth * math.tan(self._angle))
            nodes, weights = np.polynomial.legendre.leggauss(math.ceil(phase / 2) + 8)
            radii = widest * (nodes + 1) / 2
            sizes = radii * weights * widest / 2 * (band.high - band.low) / 2
            return (
                gate,
                np.array([self._frequency]),
                [(0, *ring) for ring in zip(radii, sizes, strict=True)],
            )
        share = 2 * np.pi * np.clip((times - oblique) / length, -0.5, 0.5)
        gate = (0.42 + 0.5 * np.cos(share) + 0.08 * np.cos(2 * share)).round(12)
        spread = length + (oblique - axial) * 2 + self._farthest * per_hertz / np.pi
        frequencies = np.arange(band.low, band.high, 1 / (2 * spread))
        radii = per_hertz * frequencies
        sizes = radii * band.gain(frequencies) * per_hertz * band.center / (2 * spread)
        return (
            gate,
            frequencies,
            [(n, *ring) for n, ring in enumerate(zip(radii, sizes, strict=True))],
        )

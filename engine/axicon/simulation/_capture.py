"""Echoes of any transmit, from the responses of every pair of elements."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from threadpoolctl import threadpool_limits

from axicon._acquisition import MIN_SAMPLES, Setup
from axicon._errors import InputError
from axicon._memory import require_memory
from axicon._probe import Probe
from axicon._quantities import count
from axicon.simulation._phantom import Phantom
from axicon.simulation._pulse import (
    Echoes,
    Pulse,
    Sampler,
    check_element_width,
    check_screen,
    firing_span,
)


@dataclass(frozen=True, eq=False)
class MatrixCapture:
    """What each element hears when each element fires alone. Build one with `record`.

    The medium is linear, so delaying, weighting and summing these gives the echoes of any
    transmit, edge waves included. The cost of many scatterers is paid once.

    Attributes
    ----------
    spectra
        Shaped (frequency, pair), for the pairs of `numpy.triu_indices`.
    frequencies
        Evenly spaced, in Hz.
    duration, max_delay
        The longest time of flight, and the widest range of transmit delays, that it holds.
    """

    spectra: NDArray[np.complex64]
    frequencies: NDArray[np.float64]
    duration: float
    max_delay: float

    @classmethod
    def record(
        cls,
        probe: Probe,
        phantom: Phantom,
        *,
        duration: float,
        max_delay: float,
        bandwidth: float = 0.58,
        element_width: float | None = None,
    ) -> Self:
        """Fire each element in turn.

        Parameters
        ----------
        duration, max_delay
            See the class, in s.
        bandwidth
            The pulse-echo −6 dB width over the centre frequency. The spectrum is a squared
            Blackman window, as in Lu and Cheng, and the pulse peaks at its time of flight.
        element_width
            In m. The default is 0.9 of the pitch, and 0 removes all directivity.
        """
        from axicon.simulation._impulses import add_impulses, one_way_paths  # Loads Numba.

        width = check_element_width(probe, element_width)
        pulse = Pulse.of(probe, bandwidth, duration, max_delay)
        frequencies, rate, lead = pulse.frequencies, pulse.rate, pulse.lead
        n_elements = probe.n_elements
        require_memory(
            4 * frequencies.size * (n_elements**2 + 8 * pulse.n_coarse * bool(phantom.attenuation))
            + 12 * n_elements * phantom.x.size,
            "This simulation",
            "Use a shorter record, fewer elements or fewer scatterers.",
        )
        times, gains, amplitudes = one_way_paths(probe, phantom, width, duration + lead)
        times *= rate
        spectra = np.empty((frequencies.size, n_elements * (n_elements + 1) // 2), np.complex64)
        loss = pulse.lossy_transform(phantom)

        def fire(sender: int) -> None:
            traces = np.zeros((n_elements - sender, pulse.n_fine), np.float32)
            strengths = amplitudes * gains[sender]
            add_impulses(times, gains, strengths, sender, (duration + lead) * rate, traces)
            first = sender * n_elements - sender * (sender - 1) // 2
            spectra[:, first : first + len(traces)] = pulse.spectra(traces, loss).T

        with threadpool_limits(1, "blas"), ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(fire, range(n_elements)))
        return cls(spectra, frequencies, duration + 2 * lead, max_delay)

    def echoes(self, setup: Setup, *, n_samples: int, screen: ArrayLike | None = None) -> Echoes:
        """Return one frame, shaped (transmit, element, sample): RF, or I/Q if `setup` says so.

        A `screen` delays each element by so many seconds, on transmit and again on receive.
        """
        n_samples = count("n_samples", n_samples, minimum=MIN_SAMPLES)
        n_elements = setup.probe.n_elements
        if n_elements * (n_elements + 1) // 2 != self.spectra.shape[1]:
            raise InputError(f"This capture was not made with a probe of {n_elements} elements.")
        delays = np.array([transmit.delays for transmit in setup.transmits])
        weights = np.array([transmit.weights for transmit in setup.transmits])
        fired, span = firing_span(setup, screen := check_screen(setup.probe, screen))
        if span > self.max_delay * (1 + 1e-9):
            raise InputError(
                f"The delays span {span:g} s, past this capture's {self.max_delay:g} s."
            )
        pair = np.zeros((n_elements, n_elements), np.intp)
        pair[np.triu_indices(n_elements)] = np.arange(self.spectra.shape[1])
        pair = np.maximum(pair, pair.T)
        heard = np.empty((self.frequencies.size, *delays.shape), np.complex64)
        with threadpool_limits(1, "blas"):  # These products are too small to share.
            for index, frequency in enumerate(self.frequencies):
                sent = weights * np.exp(-2j * np.pi * frequency * (delays + screen - fired))
                heard[index] = sent.astype(np.complex64) @ self.spectra[index].take(pair)
        heard *= np.exp(-2j * np.pi * np.outer(self.frequencies, screen))[:, None]
        for index, transmit in enumerate(setup.transmits):
            if transmit.code:
                heard[:, index] *= transmit.code.spectrum(self.frequencies)[:, None]
        latest = self.duration + self.max_delay
        sample = Sampler(self.frequencies, setup, n_samples, fired, latest)
        return cast(Echoes, np.stack([sample(spectra) for spectra in np.moveaxis(heard, 0, -1)]))

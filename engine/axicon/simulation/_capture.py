"""Echoes of any transmit, from the responses of every pair of elements."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from axicon._acquisition import MIN_SAMPLES, Acquisition, Setup
from axicon._errors import InputError
from axicon._memory import require_memory
from axicon._probe import Probe
from axicon._quantities import TIME, count, finite
from axicon.simulation._phantom import Phantom

# Impulses are placed at this many samples a period, where splitting one errs by -47 dB.
_SAMPLES_PER_PERIOD = 16
# The -6 dB width of a squared Blackman window, as a share of its half-length.
_BLACKMAN_WIDTH = 0.58
# The pulse is below -90 dB this many times 1 / bandwidth from its peak.
_PULSE_REACH = 4.0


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

        if not 0.05 <= finite("bandwidth", bandwidth) <= 1:
            raise InputError(f"bandwidth is a fraction from 0.05 to 1, not {bandwidth:g}.")
        width = (
            0.9 * probe.pitch if element_width is None else finite("element_width", element_width)
        )
        if not 0 <= width <= probe.pitch:
            raise InputError(f"element_width is {width:g} m, outside 0 to the pitch.")
        if min(TIME.check("duration", duration), TIME.check("max_delay", max_delay)) < 0:
            raise InputError("duration and max_delay cannot be negative.")

        center = probe.center_frequency
        rate, lead = _SAMPLES_PER_PERIOD * center, _PULSE_REACH / (bandwidth * center)
        n_periods = scipy.fft.next_fast_len(
            math.ceil((duration + max_delay + 4 * lead) * center), True
        )
        n_fine, n_coarse = _SAMPLES_PER_PERIOD * n_periods, 6 * n_periods
        frequencies = scipy.fft.rfftfreq(n_fine, 1 / rate)
        pulse = _pulse_spectrum(frequencies, center, bandwidth)
        band = slice(*(np.flatnonzero(pulse)[[0, -1]] + [0, 1]))
        frequencies = frequencies[band]
        shaping = (pulse[band] / pulse.sum() / np.sinc(frequencies / rate) ** 2).astype(np.float32)

        n_elements = probe.n_elements
        require_memory(
            4 * frequencies.size * (n_elements**2 + 8 * n_coarse * bool(phantom.attenuation))
            + 12 * n_elements * phantom.x.size,
            "This simulation",
            "Use a shorter record, fewer elements or fewer scatterers.",
        )
        times, gains, amplitudes = one_way_paths(probe, phantom, width, duration + lead)
        times *= rate
        spectra = np.empty((frequencies.size, n_elements * (n_elements + 1) // 2), np.complex64)
        loss = _lossy_transform(phantom, frequencies, n_coarse, n_fine / rate, lead)

        def fire(sender: int) -> None:
            traces = np.zeros((n_elements - sender, n_fine), np.float32)
            strengths = amplitudes * gains[sender]
            add_impulses(times, gains, strengths, sender, (duration + lead) * rate, traces)
            heard = scipy.fft.rfft(traces)[:, band] * shaping
            if loss is not None:
                pulses = scipy.fft.irfft(np.pad(heard, ((0, 0), (band.start, 0))), n_coarse)
                heard = (pulses @ loss.view(np.float32)).view(np.complex64)
            first = sender * n_elements - sender * (sender - 1) // 2
            spectra[:, first : first + len(traces)] = heard.T

        with threadpool_limits(1, "blas"), ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(fire, range(n_elements)))
        return cls(spectra, frequencies, duration + 2 * lead, max_delay)

    def echoes(
        self, setup: Setup, *, n_samples: int
    ) -> NDArray[np.float32] | NDArray[np.complex64]:
        """Return one frame, shaped (transmit, element, sample): RF, or I/Q if `setup` says so."""
        n_samples = count("n_samples", n_samples, minimum=MIN_SAMPLES)
        n_elements = setup.probe.n_elements
        if n_elements * (n_elements + 1) // 2 != self.spectra.shape[1]:
            raise InputError(f"This capture was not made with a probe of {n_elements} elements.")
        delays = np.array([transmit.delays for transmit in setup.transmits])
        weights = np.array([transmit.weights for transmit in setup.transmits])
        if np.ptp(delays) > self.max_delay * (1 + 1e-9):
            raise InputError(
                f"The delays span {np.ptp(delays):g} s, past this capture's {self.max_delay:g} s."
            )
        pair = np.zeros((n_elements, n_elements), np.intp)
        pair[np.triu_indices(n_elements)] = np.arange(self.spectra.shape[1])
        pair = np.maximum(pair, pair.T)
        heard = np.empty((self.frequencies.size, *delays.shape), np.complex64)
        with threadpool_limits(1, "blas"):  # These products are too small to share.
            for index, frequency in enumerate(self.frequencies):
                sent = weights * np.exp(-2j * np.pi * frequency * (delays - delays.min()))
                heard[index] = sent.astype(np.complex64) @ self.spectra[index].take(pair)
        return self._sample(np.moveaxis(heard, 0, -1), setup, delays.min(), n_samples)

    def _sample(
        self, spectra: NDArray[np.complex64], setup: Setup, fired: float, n_samples: int
    ) -> NDArray[np.float32] | NDArray[np.complex64]:
        """Evaluate the analytic signals at the set-up's sampling times, whatever their rate."""
        from scipy.signal import CZT  # Slow to import.

        times = setup.start_time + np.arange(n_samples) / setup.sampling_frequency
        lowest, step = self.frequencies[0], self.frequencies[1] - self.frequencies[0]
        since = times - fired
        transform = CZT(
            self.frequencies.size,
            n_samples,
            np.exp(2j * np.pi * step / setup.sampling_frequency),
            np.exp(-2j * np.pi * step * since[0]),
        )
        mixed = setup.demodulation_frequency
        carrier = np.exp(2j * np.pi * (lowest * since - (mixed or 0.0) * times))
        latest = self.duration + self.max_delay
        carrier[(since > latest) | (since < latest - 1 / step)] = 0
        if mixed is None:
            return np.stack([(transform(s) * carrier).real.astype(np.float32) for s in spectra])
        kept = np.abs(self.frequencies - mixed) < setup.sampling_frequency / 2
        return np.stack([(transform(s * kept) * carrier).astype(np.complex64) for s in spectra])


def simulate(
    setup: Setup,
    phantom: Phantom,
    *,
    n_samples: int,
    n_frames: int = 1,
    bandwidth: float = 0.58,
    element_width: float | None = None,
    noise: float = 0.0,
    seed: int = 0,
) -> Acquisition:
    """Return the echoes of a still phantom.

    Sound travels at the phantom's speed, whatever `setup` believes. `noise` is the RMS of white
    noise, new in each frame, as a share of the strongest sample. `MatrixCapture.record` describes
    `bandwidth` and `element_width`.
    """
    n_samples, n_frames = count("n_samples", n_samples), count("n_frames", n_frames)
    if finite("noise", noise) < 0:
        raise InputError(f"noise cannot be negative, but is {noise:g}.")
    delays = np.array([transmit.delays for transmit in setup.transmits])
    require_memory(16 * n_frames * delays.size * n_samples, "This simulation", "Use fewer frames.")
    end = setup.start_time + n_samples / setup.sampling_frequency - delays.min()
    capture = MatrixCapture.record(
        setup.probe,
        phantom,
        duration=max(end, 0.0),
        max_delay=float(np.ptp(delays)),
        bandwidth=bandwidth,
        element_width=element_width,
    )
    echoes = capture.echoes(setup, n_samples=n_samples)
    samples = np.repeat(echoes[None], n_frames, axis=0)
    if noise:
        random = np.random.default_rng(seed)
        level = noise * np.abs(echoes).max() / math.sqrt(echoes.itemsize / 4)
        for frame in samples.view(np.float32):
            frame += level * random.standard_normal(frame.shape, np.float32)
    return Acquisition(setup, samples)


def _pulse_spectrum(
    frequencies: NDArray[np.float64], center: float, bandwidth: float
) -> NDArray[np.float64]:
    angle = np.pi * (frequencies / center - 1) * _BLACKMAN_WIDTH / bandwidth
    blackman = 0.42 + 0.5 * np.cos(angle) + 0.08 * np.cos(2 * angle)
    return np.where((np.abs(angle) < np.pi) & (frequencies > 0), blackman**2, 0.0)


def _lossy_transform(
    phantom: Phantom, frequencies: NDArray[np.float64], n_samples: int, period: float, lead: float
) -> NDArray[np.complex64] | None:
    """Return a DFT matrix (sample, frequency) that also attenuates.

    An echo that arrives at time t has travelled c·t, so its loss depends on t and f alone.
    """
    if not phantom.attenuation:
        return None
    times = np.arange(n_samples) * period / n_samples
    travelled = np.where(times > period - lead, 0.0, times * phantom.sound_speed)
    nepers = phantom.attenuation * math.log(10) / 20 * travelled
    return np.asarray(np.exp(np.outer(-nepers - 2j * np.pi * times, frequencies)), np.complex64)

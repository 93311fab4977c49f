"""The pulse, and turning an echo's spectrum into samples."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, NDArray

from axicon._acquisition import Setup
from axicon._errors import InputError
from axicon._probe import Probe
from axicon._quantities import TIME, finite, vector
from axicon._transmit import Transmit
from axicon.simulation._phantom import Phantom

Echoes = NDArray[np.float32] | NDArray[np.complex64]

# Impulses are placed at this many samples a period, where splitting one errs by -47 dB.
_SAMPLES_PER_PERIOD = 16
# The -6 dB width of a squared Blackman window, as a share of its half-length.
_BLACKMAN_WIDTH = 0.58
# The pulse is below -90 dB this many times 1 / bandwidth from its peak.
_PULSE_REACH = 4.0


@dataclass(frozen=True, eq=False)
class Pulse:
    """Shapes trains of impulses into the spectra of echoes.

    Attributes
    ----------
    rate, n_fine
        The trains' sampling frequency in Hz, and their length.
    lead
        How long the pulse lasts on each side of its peak, in s.
    """

    rate: float
    n_fine: int
    lead: float
    frequencies: NDArray[np.float64]
    _band: slice
    _shaping: NDArray[np.float32]

    @classmethod
    def of(cls, probe: Probe, bandwidth: float, duration: float, max_delay: float) -> Self:
        if not 0.05 <= finite("bandwidth", bandwidth) <= 1:
            raise InputError(f"bandwidth is a fraction from 0.05 to 1, not {bandwidth:g}.")
        if min(TIME.check("duration", duration), TIME.check("max_delay", max_delay)) < 0:
            raise InputError("duration and max_delay cannot be negative.")
        center = probe.center_frequency
        rate, lead = _SAMPLES_PER_PERIOD * center, _PULSE_REACH / (bandwidth * center)
        n_fine = _SAMPLES_PER_PERIOD * scipy.fft.next_fast_len(
            math.ceil((duration + max_delay + 4 * lead) * center), True
        )
        frequencies = np.fft.rfftfreq(n_fine, 1 / rate).astype(np.float64)
        angle = np.pi * (frequencies / center - 1) * _BLACKMAN_WIDTH / bandwidth
        blackman = 0.42 + 0.5 * np.cos(angle) + 0.08 * np.cos(2 * angle)
        pulse = np.where((np.abs(angle) < np.pi) & (frequencies > 0), blackman**2, 0.0)
        band = slice(*(np.flatnonzero(pulse)[[0, -1]] + [0, 1]))
        shaping = pulse[band] / pulse.sum() / np.sinc(frequencies[band] / rate) ** 2
        return cls(rate, n_fine, lead, frequencies[band], band, shaping.astype(np.float32))

    @property
    def spectrum(self) -> NDArray[np.float64]:
        """The pulse's own, at `frequencies`."""
        return np.asarray(self._shaping * np.sinc(self.frequencies / self.rate) ** 2)

    @property
    def n_coarse(self) -> int:
        """Enough samples to hold a shaped train."""
        return 6 * self.n_fine // _SAMPLES_PER_PERIOD

    def spectra(
        self, trains: NDArray[np.float32], loss: NDArray[np.complex64] | None
    ) -> NDArray[np.complex64]:
        """Return (train, frequency). `loss` comes from `lossy_transform`."""
        heard = scipy.fft.rfft(trains)[:, self._band] * self._shaping
        if loss is not None:
            pulses = scipy.fft.irfft(np.pad(heard, ((0, 0), (self._band.start, 0))), self.n_coarse)
            heard = (pulses @ loss.view(np.float32)).view(np.complex64)
        return np.asarray(heard, np.complex64)

    def lossy_transform(self, phantom: Phantom) -> NDArray[np.complex64] | None:
        """Return a DFT matrix (sample, frequency) that also attenuates, if the phantom does.

        An echo that arrives at time t has travelled c·t, so its loss depends on t and f alone.
        """
        if not phantom.attenuation:
            return None
        period = self.n_fine / self.rate
        times = np.arange(self.n_coarse) * period / self.n_coarse
        travelled = np.where(times > period - self.lead, 0.0, times * phantom.sound_speed)
        nepers = phantom.attenuation * math.log(10) / 20 * travelled
        exponents = np.outer(-nepers - 2j * np.pi * times, self.frequencies)
        return np.asarray(np.exp(exponents), np.complex64)


class Sampler:
    """Evaluates analytic signals at a set-up's sampling times, whatever their rate.

    Their spectra are timed from `fired`, and hold echoes until `latest` after it.
    """

    def __init__(
        self,
        frequencies: NDArray[np.float64],
        setup: Setup,
        n_samples: int,
        fired: float,
        latest: float,
    ) -> None:
        from scipy.signal import CZT  # Slow to import.

        times = setup.start_time + np.arange(n_samples) / setup.sampling_frequency
        lowest, step = frequencies[0], frequencies[1] - frequencies[0]
        since = times - fired
        self._transform = CZT(
            frequencies.size,
            n_samples,
            np.exp(2j * np.pi * step / setup.sampling_frequency),
            np.exp(-2j * np.pi * step * since[0]),
        )
        mixed = setup.demodulation_frequency
        self._carrier = np.exp(2j * np.pi * (lowest * since - (mixed or 0.0) * times))
        self._carrier[(since > latest) | (since < latest - 1 / step)] = 0
        self._kept = (
            None if mixed is None else abs(frequencies - mixed) < setup.sampling_frequency / 2
        )

    def __call__(self, spectra: NDArray[np.complex64]) -> Echoes:
        """Return (element, sample) from (element, frequency): RF, or I/Q if the set-up says so."""
        if self._kept is None:
            return np.asarray((self._transform(spectra) * self._carrier).real, np.float32)
        return np.asarray(self._transform(spectra * self._kept) * self._carrier, np.complex64)


def excitation(
    transmit: Transmit, frequencies: NDArray[np.float64], fired: float, screen: NDArray[np.float64]
) -> NDArray[np.complex128]:
    """Return (frequency, element): what each sends, timed from `fired`."""
    turns = np.outer(frequencies, transmit.delays + screen - fired)
    code = transmit.code.spectrum(frequencies)[:, None] if transmit.code else 1
    return np.asarray(code * transmit.weights * np.exp(-2j * np.pi * turns))


def firing_span(setup: Setup, screen: NDArray[np.float64]) -> tuple[float, float]:
    """Return a time before any pulse leaves, and how much later the last one can seem to, in s."""
    first = min(float(one.delays.min()) for one in setup.transmits)
    last = max(one.delays.max() + (one.code.duration if one.code else 0) for one in setup.transmits)
    return first + 2 * float(screen.min()), float(last - first + 2 * np.ptp(screen))


def check_screen(probe: Probe, screen: ArrayLike | None) -> NDArray[np.float64]:
    """Return a phase screen's delays, which by default are none."""
    delays = np.zeros(probe.n_elements) if screen is None else vector("screen", screen)
    if delays.size != probe.n_elements or np.abs(delays).max() * probe.center_frequency > 20:
        raise InputError(
            f"A screen is a delay in seconds, of up to 20 periods, for each of the "
            f"{probe.n_elements} elements. This one has {delays.size}, up to "
            f"{np.abs(delays).max():g}."
        )
    return delays


def check_element_width(probe: Probe, element_width: float | None) -> float:
    """Return the width, which by default is 0.9 of the pitch."""
    width = 0.9 * probe.pitch if element_width is None else finite("element_width", element_width)
    if not 0 <= width <= probe.pitch:
        raise InputError(f"element_width is {width:g} m, outside 0 to the pitch.")
    return width

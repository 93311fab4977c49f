"""The band of frequencies that an image is made from."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Setup
from axicon._errors import InputError
from axicon._methods.aperture import Apodization, window_over
from axicon._methods.taper import raised_cosine
from axicon._processing import Processing
from axicon._quantities import FREQUENCY

# A hard edge would ring along the whole depth of the image.
_SKIRT = 0.05
# In centre frequencies. A filter must keep clear of the fundamental, which inversion cancels.
_DEFAULTS = {"off": (0.5, 1.5), "filter": (1.75, 2.25), "inversion": (1.4, 2.6)}


@dataclass(frozen=True)
class Band:
    """A filter that is zero outside `low` to `high`, and flat but for `skirt` at each end (Hz).

    A `window` tapers it further.
    """

    low: float
    high: float
    skirt: float
    window: Apodization = "none"

    @property
    def center(self) -> float:
        return (self.low + self.high) / 2

    def gain(self, frequencies: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the filter's response, with raised-cosine skirts."""
        inside = np.minimum(frequencies - self.low, self.high - frequencies) / self.skirt
        places = (frequencies - self.center) / (self.high - self.center)
        return raised_cosine(inside) * window_over(places, self.window)

    @property
    def ring_time(self) -> float:
        """How long, in s, the filter's response lasts above about −55 dB."""
        return 1.2 / self.skirt

    def bins(self, setup: Setup, n_fft: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Return the bins of an `n_fft` transform that the band covers, and their frequencies.

        The bins are not wrapped: they are negative for the lower half of I/Q, and pass
        `n_fft` / 2 for band-pass sampled RF.
        """
        offset = setup.demodulation_frequency or 0.0
        step = setup.sampling_frequency / n_fft
        bins = np.arange(
            math.floor((self.low - offset) / step) + 1, math.ceil((self.high - offset) / step)
        )
        return bins, offset + bins * step


def choose_band(setup: Setup, wanted: tuple[float, float] | None, options: Processing) -> Band:
    """Return the part of `wanted` that the samples hold.

    The default is half to one and a half times the centre frequency, or lies about its harmonic.
    """
    center = setup.probe.center_frequency
    held_low, held_high = _held(setup, center)
    low, high = (center * edge for edge in _DEFAULTS[options.harmonic or "off"])
    middle = (low + high) / 2
    if wanted is not None:
        low, high = _check(wanted)
        middle = (max(low, held_low) + min(high, held_high)) / 2
    skirt = min(_SKIRT * middle, low / 2, (held_high - held_low) / 10)
    if not held_low + skirt <= middle <= held_high - skirt:
        echoes = (
            f"of {low / 1e6:g} to {high / 1e6:g}"
            if wanted is not None
            else f"centred on {middle / 1e6:g}"
        )
        advice = "Check the sampling, centre and demodulation frequencies."
        if wanted is None and options.harmonic not in (None, "off"):
            advice = "The second harmonic needs faster sampling."
        raise InputError(
            f"Samples taken at {setup.sampling_frequency / 1e6:g} MHz stand for {held_low / 1e6:g} "
            f"to {held_high / 1e6:g} MHz, so echoes {echoes} MHz are aliased or missing. " + advice
        )
    return Band(
        max(low - skirt, held_low), min(high + skirt, held_high), skirt, options.band_window
    )


def _held(setup: Setup, frequency: float) -> tuple[float, float]:
    """Return the frequencies that the samples stand for, given one that lies among them."""
    half = setup.sampling_frequency / 2
    if setup.demodulation_frequency is not None:
        return max(setup.demodulation_frequency - half, 0.0), setup.demodulation_frequency + half
    nyquist_zone = math.floor(frequency / half)
    return nyquist_zone * half, (nyquist_zone + 1) * half


def _check(band: tuple[float, float]) -> tuple[float, float]:
    if np.shape(band) != (2,):
        raise InputError(f"band must be two frequencies, (low, high), not {band!r}.")
    low, high = (FREQUENCY.check("An edge of the band", edge) for edge in band)
    if low >= high:
        raise InputError(f"band must rise, but runs from {low:g} to {high:g} Hz.")
    return low, high

"""Echoes of one firing, for scatterers that are somewhere else by the next.

A plane or diverging wave is taken as its front alone, which is some fifty times quicker than
adding up every element's wavelet. That leaves out edge waves. Other transmits go through a whole
`MatrixCapture`.
"""

import math

import numpy as np

from axicon._acquisition import Setup
from axicon._probe import Probe
from axicon._transmit import Transmit
from axicon.simulation._capture import MatrixCapture
from axicon.simulation._phantom import Phantom
from axicon.simulation._pulse import Echoes, Pulse, Sampler, check_element_width


class Firings:
    """Fires any of a set-up's transmits at any phantom. Several threads may share it."""

    def __init__(
        self, setup: Setup, n_samples: int, bandwidth: float, element_width: float | None
    ) -> None:
        self._setup, self._n_samples, self._bandwidth = setup, n_samples, bandwidth
        self._width = check_element_width(setup.probe, element_width)
        delays = np.array([transmit.delays for transmit in setup.transmits])
        self._fired, self._max_delay = float(delays.min()), float(np.ptp(delays))
        end = setup.start_time + n_samples / setup.sampling_frequency
        self._duration = max(end - self._fired, 0.0)
        self._pulse = pulse = Pulse.of(setup.probe, bandwidth, self._duration, 0.0)
        latest = self._duration + 2 * pulse.lead
        self._sampler = Sampler(pulse.frequencies, setup, n_samples, self._fired, latest)
        # Wavelets from a line of sources add up to this, by stationary phase.
        ratio = setup.probe.center_frequency / pulse.frequencies
        spline = np.sinc(pulse.frequencies / pulse.rate) ** 2  # Beyond what the pulse undoes.
        self._front = (np.sqrt(ratio) * np.exp(-0.25j * np.pi) / spline).astype(np.complex64)
        self._simple = [_has_one_front(setup.probe, transmit) for transmit in setup.transmits]

    def __call__(self, phantom: Phantom, index: int) -> Echoes:
        """Return (element, sample) for the transmit `index`."""
        from axicon.simulation._impulses import add_front_echoes  # Loads Numba.

        setup, pulse, probe = self._setup, self._pulse, self._setup.probe
        if not self._simple[index]:
            capture = MatrixCapture.record(
                probe,
                phantom,
                duration=self._duration,
                max_delay=self._max_delay,
                bandwidth=self._bandwidth,
                element_width=self._width,
            )
            return np.asarray(capture.echoes(setup, n_samples=self._n_samples)[index])
        transmit, scale = setup.transmits[index], pulse.rate / phantom.sound_speed
        active, heard = transmit.weights != 0, (phantom.z > 0) & (phantom.amplitudes != 0)
        elements = scale * probe.positions[:, 0]
        trains = np.zeros((probe.n_elements, pulse.n_fine), np.float32)
        add_front_echoes(
            (elements[active], pulse.rate * (transmit.delays[active] - self._fired)),
            transmit.weights[active],
            elements,
            (scale * phantom.x[heard], scale * phantom.z[heard], phantom.amplitudes[heard]),
            (pulse.rate / probe.center_frequency, scale * self._width),
            (self._duration + pulse.lead) * pulse.rate,
            trains,
        )
        return self._sampler(pulse.spectra(trains, pulse.lossy_transform(phantom)) * self._front)


def _has_one_front(probe: Probe, transmit: Transmit) -> bool:
    """Say whether neighbouring elements fire with one sign, as a plane or a diverging wave."""
    active = np.flatnonzero(transmit.weights)
    if probe.kind != "linear" or active.size < 8 or np.ptp(active) >= active.size:
        return False
    bend = np.diff(transmit.delays[active], 2) * probe.center_frequency
    return bool(abs(np.sign(transmit.weights).sum()) == active.size and bend.min() > -math.ulp(1e6))

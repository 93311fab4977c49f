"""Echoes of one firing, for scatterers that are somewhere else by the next.

A plane or diverging wave from a flat array is taken as its front alone, which is some fifty times
quicker than adding up every element's wavelet. That leaves out edge waves.
"""

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Setup
from axicon._arrays import Floats
from axicon._probe import Probe
from axicon._transmit import Transmit
from axicon.simulation._capture import MatrixCapture
from axicon.simulation._phantom import Phantom
from axicon.simulation._pulse import Echoes, Pulse, Sampler, excitation, firing_span

Spectra = NDArray[np.complex64]

# With more scatterers than this, a whole `MatrixCapture` is quicker than their wavelets.
_MANY = 1500


class Firings:
    """Fires any of a set-up's transmits at any phantom. Several threads may share it.

    The echoes are those of the second `harmonic` alone, if that is set. It goes as the square of
    the field at each scatterer, and has about a plane wave's own strength.
    """

    def __init__(
        self,
        setup: Setup,
        n_samples: int,
        bandwidth: float,
        element_width: float,
        screen: Floats,
        *,
        harmonic: bool = False,
    ) -> None:
        self._setup, self._n_samples, self._bandwidth = setup, n_samples, bandwidth
        self._width, self._screen, self._harmonic = element_width, screen, harmonic
        self._fired, self._max_delay = firing_span(setup, screen)
        end = setup.start_time + n_samples / setup.sampling_frequency
        self._duration = max(end - self._fired, 0.0)
        self._simple = [
            not screen.any() and _has_one_front(setup.probe, transmit)
            for transmit in setup.transmits
        ]
        self._probe = probe = setup.probe
        if harmonic:
            self._probe = dataclasses.replace(probe, center_frequency=2 * probe.center_frequency)
            bandwidth = max(bandwidth / math.sqrt(2), 0.05)
        late = max(one.code.duration if one.code else 0 for one in setup.transmits)
        if not all(self._simple):  # Wavelets are not cut off at the record's end.
            late = self._max_delay + 2 * probe.pitch * probe.n_elements / setup.sound_speed
        self._pulse = pulse = Pulse.of(self._probe, bandwidth, self._duration, late)
        latest = self._duration + late + 2 * pulse.lead
        self._sampler = Sampler(pulse.frequencies, setup, n_samples, self._fired, latest)
        # Wavelets from a line of sources add up to this, by stationary phase.
        self._line = np.sqrt(self._probe.center_frequency / pulse.frequencies) * np.exp(
            -0.25j * np.pi
        )

    def __call__(self, phantom: Phantom, index: int) -> Echoes:
        """Return (element, sample) for the transmit `index`."""
        transmit = self._setup.transmits[index]
        if self._simple[index]:
            return self._sampler(self._from_a_front(phantom, transmit))
        if self._harmonic or phantom.x.size < _MANY:
            return self._sampler(self._from_wavelets(phantom, transmit))
        capture = MatrixCapture.record(
            self._probe,
            phantom,
            duration=self._duration,
            max_delay=self._max_delay,
            bandwidth=self._bandwidth,
            element_width=self._width,
        )
        alone = dataclasses.replace(self._setup, transmits=(transmit,))
        return np.asarray(capture.echoes(alone, n_samples=self._n_samples, screen=self._screen)[0])

    def _from_a_front(self, phantom: Phantom, transmit: Transmit) -> Spectra:
        from axicon.simulation._impulses import add_front_echoes  # Loads Numba.

        pulse, probe = self._pulse, self._probe
        scale = pulse.rate / phantom.sound_speed
        active, heard = transmit.weights != 0, (phantom.z > 0) & (phantom.amplitudes != 0)
        elements = scale * probe.positions[:, 0]
        trains = np.zeros((probe.n_elements, pulse.n_fine), np.float32)
        add_front_echoes(
            (elements[active], pulse.rate * (transmit.delays[active] - self._fired)),
            transmit.weights[active],
            elements,
            (scale * phantom.x[heard], scale * phantom.z[heard], phantom.amplitudes[heard]),
            (pulse.rate / probe.center_frequency, scale * self._width),
            self._harmonic,
            (self._duration + pulse.lead) * pulse.rate,
            trains,
        )
        # The spline blurs more than the pulse undoes.
        shaping = self._line / np.sinc(pulse.frequencies / pulse.rate) ** 2 * (1 + self._harmonic)
        shaping *= transmit.code.spectrum(pulse.frequencies) if transmit.code else 1
        return np.asarray(
            pulse.spectra(trains, pulse.lossy_transform(phantom)) * shaping, np.complex64
        )

    def _from_wavelets(self, phantom: Phantom, transmit: Transmit) -> Spectra:
        from axicon.simulation._impulses import one_way_paths  # Loads Numba.

        pulse, probe, order = self._pulse, self._setup.probe, 1 + self._harmonic
        frequencies, duration = pulse.frequencies, self._duration + pulse.lead
        sent = excitation(transmit, frequencies / order, self._fired, self._screen)
        times, gains, amplitudes = one_way_paths(probe, phantom, self._width, duration)
        nepers = phantom.attenuation * math.log(10) / 20 * phantom.sound_speed
        exponents = -(nepers + 2j * np.pi) * times.astype(np.float64) / order
        wavelets = np.exp(exponents * frequencies[0])
        steps = np.exp(exponents * (frequencies[1] - frequencies[0]))
        plane = self._line * phantom.sound_speed / (probe.center_frequency * probe.pitch)
        heard = np.empty((probe.n_elements, frequencies.size), np.complex128)
        for index in range(frequencies.size):
            field = np.einsum("e,es->s", sent[index], back := gains * wavelets)
            if self._harmonic:
                field, back = field**2 / plane[index], back * wavelets
            heard[:, index] = np.einsum("es,s->e", back, field * amplitudes)
            wavelets *= steps
        heard *= pulse.spectrum * np.exp(-2j * np.pi * np.outer(self._screen, frequencies))
        return heard.astype(np.complex64)


def _has_one_front(probe: Probe, transmit: Transmit) -> bool:
    """Say whether neighbouring elements fire with one sign, as a plane or a diverging wave."""
    active = np.flatnonzero(transmit.weights)
    if probe.kind != "linear" or active.size < 8 or np.ptp(active) >= active.size:
        return False
    bend = np.diff(transmit.delays[active], 2) * probe.center_frequency
    return bool(abs(np.sign(transmit.weights).sum()) == active.size and bend.min() > -math.ulp(1e6))

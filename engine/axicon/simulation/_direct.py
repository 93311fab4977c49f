"""Echoes as a direct sum over elements, scatterers and frequencies.

This is how a matrix or a cylindrical array is simulated, and any array in a one-way geometry. A
wavelet is a sphere's, or a cylinder's for a row of elements, with a soft baffle's directivity.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Setup
from axicon._arrays import Floats
from axicon._processing import Processing
from axicon.simulation._phantom import Phantom
from axicon.simulation._pulse import Echoes, Pulse, excitation, firing_span

_BLOCK = 2048


class DirectSum:
    """Fires any of a set-up's transmits at any phantom. Several threads may share it."""

    def __init__(
        self,
        setup: Setup,
        n_samples: int,
        bandwidth: float,
        element_width: float,
        screen: Floats,
        way: Processing,
    ) -> None:
        probe = setup.probe
        self._setup, self._screen, self._way, self._width = setup, screen, way, element_width
        self._times = setup.start_time + np.arange(n_samples) / setup.sampling_frequency
        self._fired, span = firing_span(setup, screen)
        # One scatterer's echoes span no more than this, and the period leaves room for them.
        self._spread = (
            span + 2 * float(np.linalg.norm(np.ptp(probe.positions, axis=0))) / setup.sound_speed
        )
        self._pulse = Pulse.of(probe, bandwidth, float(np.ptp(self._times)), self._spread)

    def __call__(self, phantom: Phantom, index: int) -> Echoes:
        """Return (element, sample) for the transmit `index`."""
        from axicon.simulation._wavelets import add_echoes, incident_field  # Loads Numba.

        setup, probe, pulse, way = self._setup, self._setup.probe, self._pulse, self._way
        frequencies, speed = pulse.frequencies, phantom.sound_speed
        transmit, wavelength = setup.transmits[index], speed / probe.center_frequency
        power = 1.0 if probe.n_y > 1 else 0.5
        places = np.stack([phantom.x, phantom.y * (probe.n_y > 1), phantom.z], axis=1)
        nepers = phantom.attenuation * math.log(10) / 20
        medium = (wavelength, self._width / wavelength, power)
        band = (nepers + 2j * np.pi / speed) * np.array(
            [frequencies[0], frequencies[1] - frequencies[0]]
        )
        elements = np.column_stack([probe.positions, probe.facing])[probe.active]
        sent = excitation(transmit, frequencies, self._fired, self._screen)[:, probe.active]

        nearest = np.array(
            [np.linalg.norm(elements[:, :3] - place, axis=1).min() for place in places]
        )
        outward = {"pulse_echo": nearest, "receive_only": 0.0}.get(
            way.geometry, (way.separation or 0) - phantom.z
        )
        first = self._fired + (outward + nearest) / speed
        heard = (first < self._times[-1] + pulse.lead) & (
            first + self._spread > self._times[0] - pulse.lead
        )
        places, spectra = places[heard], np.zeros(sent.shape, np.complex64)
        fields = np.empty((len(places), frequencies.size), np.complex128)
        if way.geometry == "pulse_echo":
            incident_field(elements, places, medium, band, _parts(sent), fields)
        elif way.separation is None:
            fields[:] = sent.mean(axis=1)
        else:
            fields[:], spectra[:] = self._shadows(sent, elements, places, speed, power)
        fields *= phantom.amplitudes[heard, None]
        total = _parts(spectra)
        add_echoes(elements, places, medium, band, fields, total)
        return self._sampled(total)

    def _shadows(
        self, sent: NDArray[Any], elements: Floats, places: Floats, speed: float, power: float
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return what each absorber takes from a wide plane wave, and the wave at the elements."""
        frequencies, probe, separation = (
            self._pulse.frequencies,
            self._setup.probe,
            self._way.separation or 0,
        )
        delays = -np.angle(sent[1] * sent[0].conj()) / (
            2 * np.pi * (frequencies[1] - frequencies[0])
        )
        plane = np.column_stack([elements[:, :2], np.ones(len(elements))])
        *sines, origin = np.linalg.lstsq(plane, speed * delays)[0]
        cosine = math.sqrt(max(1 - sines[0] ** 2 - sines[1] ** 2, 0))

        def wave(points: Floats) -> NDArray[Any]:
            paths = origin + points[:, :2] @ sines + (separation - points[:, 2]) * cosine
            return np.asarray(np.exp(-2j * np.pi / speed * np.outer(paths, frequencies)))

        return -wave(places) * (1j * frequencies / probe.center_frequency) ** power, wave(
            elements
        ).T

    def _sampled(self, spectra: NDArray[np.float32]) -> Echoes:
        setup, frequencies, mixed = (
            self._setup,
            self._pulse.frequencies,
            self._setup.demodulation_frequency,
        )
        turns = np.outer(frequencies, self._times - self._fired) - (mixed or 0) * self._times
        gains = self._pulse.spectrum * (
            not mixed or abs(frequencies - mixed) < setup.sampling_frequency / 2
        )
        transform = (gains[:, None] * np.exp(2j * np.pi * turns)).astype(np.complex64)
        samples = np.zeros((setup.probe.n_elements, self._times.size), "F" if mixed else "f")
        active = np.flatnonzero(setup.probe.active)
        for first in range(0, active.size, _BLOCK):
            part, rows = spectra[..., first : first + _BLOCK], active[first : first + _BLOCK]
            late = (
                np.exp(-2j * np.pi * np.outer(self._screen[rows], frequencies))
                if self._screen.any()
                else 1
            )
            block = ((part[:, 0] + 1j * part[:, 1]).T * late).astype(np.complex64) @ transform
            samples[rows] = block if mixed else block.real
        return samples


def _parts(values: NDArray[Any]) -> NDArray[np.float32]:
    """Return complex (frequency, element) as (frequency, real or imaginary, element)."""
    return np.ascontiguousarray(np.stack([values.real, values.imag], axis=1), np.float32)

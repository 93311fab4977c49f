"""Impulse responses: when, and how strongly, each element hears each scatterer."""

import numba
import numpy as np
from numpy.typing import NDArray

from axicon._errors import InputError
from axicon._probe import Probe
from axicon.simulation._phantom import Phantom

Real = NDArray[np.float32]

_BATCH = 512


def one_way_paths(
    probe: Probe, phantom: Phantom, element_width: float, duration: float
) -> tuple[Real, Real, Real]:
    """Return times of flight in s and gains, as (element, scatterer), and the amplitudes.

    Scatterers that cannot be heard within `duration` are left out.

    Waves spread as cylinders. An element is a strip in a soft baffle, so its directivity is
    sinc(width · sin α / λ) cos α, taken at the centre frequency. A width of 0 is a point that
    hears all directions alike.
    """
    if probe.kind != "linear":
        raise InputError(f"Only linear and phased arrays can be simulated, not a {probe.kind} one.")
    wavelength = phantom.sound_speed / probe.center_frequency
    elements = probe.positions[:, 0]
    nearest = np.hypot(np.maximum(np.abs(phantom.x) - elements[-1], 0), phantom.z)
    heard = np.flatnonzero((2 * nearest < duration * phantom.sound_speed) & (phantom.z > 0))
    # In order of range, echoes land close together in memory.
    heard = heard[np.argsort(nearest[heard])]
    x, z = phantom.x[heard], phantom.z[heard]
    times = np.empty((probe.n_elements, heard.size), np.float32)
    gains = np.empty_like(times)
    for element, position in enumerate(elements):
        distance = np.maximum(np.hypot(x - position, z), wavelength)
        gain = np.sqrt(wavelength / distance)
        if element_width:
            gain *= np.sinc(element_width * (x - position) / distance / wavelength) * z / distance
        times[element], gains[element] = distance / phantom.sound_speed, gain
    return times, gains, phantom.amplitudes[heard].astype(np.float32)


@numba.njit(nogil=True, cache=True)
def add_impulses(
    times: Real, gains: Real, strengths: Real, sender: int, last: float, traces: Real
) -> None:
    """Add each scatterer's echo from `sender` to the traces of receivers `sender` and up.

    Times are in samples, and an impulse is split between the two nearest. Echoes later than
    `last` are dropped.
    """
    n_scatterers = times.shape[1]
    samples = np.empty(_BATCH, np.uint32)
    early, late = np.empty(_BATCH, np.float32), np.empty(_BATCH, np.float32)
    limit, sent = np.float32(last), times[sender]
    for receiver in range(sender, times.shape[0]):
        trace, received, gain = traces[receiver - sender], times[receiver], gains[receiver]
        for first in range(0, n_scatterers, _BATCH):
            count = min(_BATCH, n_scatterers - first)
            for index in range(count):  # This loop vectorises, and the next cannot.
                scatterer = np.uintp(first + index)
                time = min(sent[scatterer] + received[scatterer], limit)
                strength = strengths[scatterer] * gain[scatterer] * np.float32(time < limit)
                samples[index] = np.int32(time)
                late[index] = strength * (time - np.float32(np.int32(time)))
                early[index] = strength - late[index]
            for index in range(count):
                trace[samples[index]] += early[index]
                trace[samples[index] + np.uint32(1)] += late[index]

"""Impulse responses: when, and how strongly, each element hears each scatterer."""

import numba
import numpy as np
from numpy.typing import NDArray

from axicon._errors import InputError
from axicon._probe import Probe
from axicon.simulation._phantom import Phantom

Real = NDArray[np.float32]


def one_way_paths(probe: Probe, phantom: Phantom, element_width: float) -> tuple[Real, Real]:
    """Return times of flight in s and gains, both shaped (element, scatterer).

    Waves spread as cylinders. An element is a strip in a soft baffle, so its directivity is
    sinc(width · sin α / λ) cos α, taken at the centre frequency. A width of 0 is a point that
    hears all directions alike.
    """
    if probe.kind != "linear":
        raise InputError(f"Only linear and phased arrays can be simulated, not a {probe.kind} one.")
    wavelength = phantom.sound_speed / probe.center_frequency
    times = np.empty((probe.n_elements, phantom.x.size), np.float32)
    gains = np.empty_like(times)
    for element, x in enumerate(probe.positions[:, 0]):
        distance = np.maximum(np.hypot(phantom.x - x, phantom.z), wavelength)
        gain = np.sqrt(wavelength / distance) * (phantom.z > 0)
        if element_width:
            sine, cosine = (phantom.x - x) / distance, phantom.z / distance
            gain *= np.sinc(element_width * sine / wavelength) * cosine
        times[element], gains[element] = distance / phantom.sound_speed, gain
    return times, gains


@numba.njit(nogil=True, cache=True)
def add_impulses(
    times: Real, gains: Real, strengths: Real, sender: int, last: float, traces: Real
) -> None:
    """Add each scatterer's echo from `sender` to the traces of receivers `sender` and up.

    Times are in samples, and an impulse is split between the two nearest. Echoes later than
    `last` are dropped.
    """
    for receiver in range(sender, times.shape[0]):
        trace = traces[receiver - sender]
        for scatterer in range(times.shape[1]):
            time = times[sender, scatterer] + times[receiver, scatterer]
            if time < last:
                sample = np.uint32(time)
                strength = strengths[scatterer] * gains[receiver, scatterer]
                late = strength * (time - np.float32(sample))
                trace[sample] += strength - late
                trace[sample + np.uint32(1)] += late

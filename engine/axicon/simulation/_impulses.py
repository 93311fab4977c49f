"""Impulse responses: when, and how strongly, each element hears each scatterer."""

import math

import numba
import numpy as np

from axicon._arrays import Floats, Real
from axicon._errors import InputError
from axicon._kernel_cache import cached_jit
from axicon._probe import Probe
from axicon.simulation._phantom import Phantom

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
    if probe.n_y > 1:
        raise InputError(f"A {probe.kind} array has too many pairs to capture. Use simulate.")
    wavelength, radius = phantom.sound_speed / probe.center_frequency, probe.radius
    nearest = np.hypot(np.maximum(np.abs(phantom.x) - probe.positions[-1, 0], 0), phantom.z)
    before = phantom.z > 0
    if radius:
        before = (nearest := np.hypot(phantom.x, phantom.z + radius) - radius) > 0
    heard = np.flatnonzero((2 * nearest < duration * phantom.sound_speed) & before)
    # In order of range, echoes land close together in memory.
    heard = heard[np.argsort(nearest[heard])]
    x, z = phantom.x[heard], phantom.z[heard]
    times = np.empty((probe.n_elements, heard.size), np.float32)
    gains = np.empty_like(times)
    for element, ((left, _, top), facing) in enumerate(
        zip(probe.positions, probe.facing, strict=True)
    ):
        across, ahead = x - left, z - top
        if radius:
            turned = (across + 1j * ahead) * np.exp(1j * facing)
            across, ahead = turned.real, turned.imag
        distance = np.maximum(np.hypot(across, ahead), wavelength)
        gain = np.sqrt(wavelength / distance) * (ahead > 0)
        if element_width:
            gain *= np.sinc(element_width * across / distance / wavelength) * ahead / distance
        times[element], gains[element] = distance / phantom.sound_speed, gain
    return times, gains, phantom.amplitudes[heard].astype(np.float32)


@cached_jit(nogil=True)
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


@cached_jit(nogil=True, fastmath=True, error_model="numpy")
def add_front_echoes(
    senders: tuple[Floats, Floats],
    weights: Floats,
    receivers: Floats,
    scatterers: tuple[Floats, Floats, Floats],
    sizes: tuple[float, float],
    squared: bool,
    last: float,
    traces: Real,
) -> None:
    """Add each scatterer's echo of a wave's front, which reaches it by the quickest element.

    Lengths and times are in samples. `senders` are the positions and delays of the elements that
    fire, and `sizes` the wavelength and an element's width. A `squared` field, in which a plane
    wave is as strong as before, is the second harmonic's.

    An impulse is spread by a cubic B-spline, which errs by -94 dB. A split between two samples
    would make slow tissue flicker about as strongly as blood echoes.
    """
    (sources, delays), (x, z, amplitudes), (wavelength, width) = senders, scatterers, sizes
    pitch, ends = sources[1] - sources[0], sources.size - 1
    arrivals, strengths = np.empty(x.size), np.empty(x.size)
    for index in range(x.size):
        low, high = 1, ends - 1
        while low < high:  # The time is convex along the array.
            middle = (low + high) // 2
            here = delays[middle] + math.hypot(x[index] - sources[middle], z[index])
            if delays[middle + 1] + math.hypot(x[index] - sources[middle + 1], z[index]) < here:
                low = middle + 1
            else:
                high = middle
        before = delays[low - 1] + math.hypot(x[index] - sources[low - 1], z[index])
        distance = math.hypot(x[index] - sources[low], z[index])
        after = delays[low + 1] + math.hypot(x[index] - sources[low + 1], z[index])
        bend = max(before + after - 2 * (delays[low] + distance), 1e-12)
        offset = (before - after) / (2 * bend)
        arrivals[index] = delays[low] + distance - bend * offset**2 / 2
        # The beam's edge is a Fresnel zone wide, and half as strong as its middle.
        inside = (ends / 2 + 0.5 - abs(low + offset - ends / 2)) * math.sqrt(bend / wavelength)
        gain = wavelength / math.sqrt(bend * distance) * (1 + math.tanh(2 * inside)) / 2
        heard = _directivity(x[index] - sources[low] - offset * pitch, z[index], width / wavelength)
        field = weights[low] * gain * heard
        strengths[index] = (
            amplitudes[index] * field * (field * pitch / wavelength if squared else 1)
        )

    samples, shares = np.empty(_BATCH, np.uint32), np.empty((4, _BATCH), np.float32)
    for receiver in range(receivers.size):
        trace = traces[receiver]
        for first in range(0, x.size, _BATCH):
            count = min(_BATCH, x.size - first)
            for index in range(count):  # This loop vectorises, and the next cannot.
                at = np.uintp(first + index)
                across = x[at] - receivers[receiver]
                distance = math.sqrt(across * across + z[at] * z[at])
                time = min(max(arrivals[at] + distance, 1.0), last)
                strength = strengths[at] * math.sqrt(wavelength / max(distance, wavelength)) / 6
                strength *= _directivity(across, z[at], width / wavelength) * (time < last)
                samples[index] = np.int32(time) - 1
                late = time - np.int32(time)
                early = 1 - late
                shares[0, index] = strength * early**3
                shares[1, index] = strength * (4 - 3 * late**2 * (1 + early))
                shares[2, index] = strength * (4 - 3 * early**2 * (1 + late))
                shares[3, index] = strength * late**3
            for index in range(count):
                for tap in range(4):
                    trace[samples[index] + np.uint32(tap)] += shares[tap, index]


@numba.njit(inline="always", fastmath=True, error_model="numpy")
def _directivity(across: float, depth: float, width: float) -> float:
    """Return `one_way_paths`'s, for a width in wavelengths. A sine would not vectorise."""
    squared = across * across + depth * depth
    u = (math.pi * width / 8) ** 2 * across * across / squared
    sinc, cosine = 1 - u / 6 * (1 - u / 20), 1 - u / 2 * (1 - u / 12 * (1 - u / 30))
    for _ in range(3):  # sinc 2a = sinc a · cos a
        sinc, cosine = sinc * cosine, 2 * cosine * cosine - 1
    return sinc * depth / math.sqrt(squared) if width else 1.0

"""The direct sum's kernels. Each steps every element's wavelet from one frequency to the next."""

import math

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Floats, Real
from axicon._kernel_cache import cached_jit

Doubles = NDArray[np.complex128]

_OPTIONS = {"nogil": True, "fastmath": True, "error_model": "numpy"}


@cached_jit(**_OPTIONS)
def _wavelets(
    elements: Floats, place: Floats, medium: tuple[float, float, float], band: Doubles, state: Real
) -> None:
    """Fill `state` (4, element): the first frequency's wavelet, and its ratio to the next.

    Each element is (x, y, z, the angle that it faces). `medium` is the wavelength, an element's
    width in wavelengths, and the power of the spreading. `band` is the exponent for a metre, and
    its step.
    """
    wavelength, width, power = medium
    for index in range(len(elements)):
        x, y, z, facing = elements[index]
        x, y, z = place[0] - x, place[1] - y, place[2] - z
        distance = max(math.sqrt(x * x + y * y + z * z), 1e-9)
        if facing:
            x, z = (
                x * math.cos(facing) - z * math.sin(facing),
                x * math.sin(facing) + z * math.cos(facing),
            )
        gain = (wavelength / max(distance, wavelength)) ** power * (z > 0)
        if width:
            gain *= np.sinc(width * x / distance) * np.sinc(width * y / distance) * z / distance
        first, step = gain * np.exp(-band[0] * distance), np.exp(-band[1] * distance)
        state[0, index], state[1, index] = first.real, first.imag
        state[2, index], state[3, index] = step.real, step.imag


@cached_jit(**_OPTIONS)
def incident_field(
    elements: Floats,
    places: Floats,
    medium: tuple[float, float, float],
    band: Doubles,
    sent: Real,
    fields: Doubles,
) -> None:
    """Fill `fields` (scatterer, frequency) from what is `sent` (frequency, part, element)."""
    state = np.empty((4, len(elements)), np.float32)
    real, imag, turn_real, turn_imag = state[0], state[1], state[2], state[3]
    for scatterer in range(len(places)):
        _wavelets(elements, places[scatterer], medium, band, state)
        for frequency in range(len(sent)):
            a, b = sent[frequency, 0], sent[frequency, 1]
            total_real = total_imag = np.float32(0)
            for n in range(real.size):
                p, q = real[n], imag[n]
                total_real += a[n] * p - b[n] * q
                total_imag += a[n] * q + b[n] * p
                real[n], imag[n] = (
                    p * turn_real[n] - q * turn_imag[n],
                    p * turn_imag[n] + q * turn_real[n],
                )
            fields[scatterer, frequency] = complex(total_real, total_imag)


@cached_jit(**_OPTIONS)
def add_echoes(
    elements: Floats,
    places: Floats,
    medium: tuple[float, float, float],
    band: Doubles,
    fields: Doubles,
    heard: Real,
) -> None:
    """Add each scatterer's `fields` to what is `heard` (frequency, part, element)."""
    state = np.empty((4, len(elements)), np.float32)
    real, imag, turn_real, turn_imag = state[0], state[1], state[2], state[3]
    for scatterer in range(len(places)):
        _wavelets(elements, places[scatterer], medium, band, state)
        for frequency in range(len(heard)):
            field, a, b = (
                np.complex64(fields[scatterer, frequency]),
                heard[frequency, 0],
                heard[frequency, 1],
            )
            for n in range(real.size):
                p, q = real[n], imag[n]
                a[n] += field.real * p - field.imag * q
                b[n] += field.real * q + field.imag * p
                real[n], imag[n] = (
                    p * turn_real[n] - q * turn_imag[n],
                    p * turn_imag[n] + q * turn_real[n],
                )

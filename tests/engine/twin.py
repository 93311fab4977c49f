"""Slow, exact twins of both methods: each formula summed term by term, in double precision.

They share no code with the engine, and take their steering angles as given.
"""

import numpy as np
from threadpoolctl import threadpool_limits


def ramp(share):
    return np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2


def receive_window(angle, f_number, apodization, soft=False):
    inside = 1 - np.abs(angle) / np.arctan2(1, 2 * f_number)
    if apodization == "none":
        return ramp(inside / 0.1 + 0.5) if soft else 1.0 * (inside >= 0)
    return ramp(inside / {"tukey": 0.25, "hann": 1.0}[apodization])


def analytic_spectra(setup, echoes, duration):
    """Return frequencies, and the Fourier series (transmit, element, frequency) of each channel."""
    center, rate = setup.probe.center_frequency, setup.sampling_frequency
    frequencies = np.arange(0.45 * center, 1.55 * center, 1 / duration)
    band = ramp((0.55 - np.abs(frequencies / center - 1)) / 0.05)
    times = setup.start_time + np.arange(echoes.shape[-1]) / rate
    if setup.demodulation_frequency is None:
        signal = 2 * (echoes - echoes.mean(axis=-1, keepdims=True, dtype=float))
    else:
        signal = echoes * np.exp(2j * np.pi * setup.demodulation_frequency * times)
    waves = np.exp(-2j * np.pi * np.outer(times, frequencies))
    return frequencies, signal @ waves * band / (rate * duration)


def origin_time(setup, angle):
    return abs(np.sin(angle)) * setup.probe.positions[-1, 0] / setup.sound_speed


@threadpool_limits.wrap(1)  # On a busy machine, BLAS threads only wait for each other.
def fourier(setup, angles, echoes, grid, *, f_number, apodization="tukey", period, duration):
    """Lu's integral, sampled so that it repeats only after `period` (m) and `duration` (s)."""
    frequencies, spectra = analytic_spectra(setup, echoes, duration)
    image = np.zeros(grid.shape, complex)
    widest = np.sin(min(1.05 * np.arctan2(1, 2 * f_number), np.radians(70)))
    for index, frequency in enumerate(frequencies):
        k = 2 * np.pi * frequency / setup.sound_speed
        last = int(k * widest * period / (2 * np.pi))
        kx = 2 * np.pi / period * np.arange(-last, last + 1)
        kz, received = np.sqrt(k**2 - kx**2), np.arcsin(kx / k)
        window = receive_window(received, f_number, apodization, soft=True)
        window *= ramp((70 - np.degrees(np.abs(received))) / 15)
        over_array = spectra[:, :, index] @ np.exp(-1j * np.outer(setup.probe.positions[:, 0], kx))
        across, down = np.exp(1j * np.outer(kx, grid.x)), np.exp(1j * np.outer(grid.z, kz))
        for angle, spectrum in zip(angles, over_array * window * k / kz**1.5, strict=True):
            path = grid.x * np.sin(angle) + grid.z[:, None] * np.cos(angle)
            sent = np.exp(1j * k * (path + setup.sound_speed * origin_time(setup, angle)))
            image += sent * (down @ (spectrum[:, None] * across))
    return image * np.sqrt(2 * np.pi * grid.z)[:, None] * np.exp(1j * np.pi / 4) / period


@threadpool_limits.wrap(1)
def delay_and_sum(setup, angles, echoes, grid, *, f_number, apodization="tukey", duration):
    """Evaluate each channel's analytic signal at each pixel's exact time of flight."""
    frequencies, spectra = analytic_spectra(setup, echoes, duration)
    x, z = np.meshgrid(grid.x, grid.z)
    image = np.zeros(grid.shape, complex)
    for angle, channels in zip(angles, spectra, strict=True):
        for position, spectrum in zip(setup.probe.positions[:, 0], channels, strict=True):
            path = x * np.sin(angle) + z * np.cos(angle) + np.hypot(x - position, z)
            time = origin_time(setup, angle) + path / setup.sound_speed
            value = np.exp(2j * np.pi * time[..., None] * frequencies) @ spectrum
            image += value * receive_window(np.arctan2(x - position, z), f_number, apodization)
    return image


def error_by_row(image, exact):
    """Return each row's RMS error over its RMS, in dB."""
    return 20 * np.log10(np.linalg.norm(image - exact, axis=1) / np.linalg.norm(exact, axis=1))


@threadpool_limits.wrap(1)
def known_field(setup, echoes, grid, *, f_number, duration):
    """Peng's sum, frequency by frequency, before it is divided by the field's strength."""
    frequencies, spectra = analytic_spectra(setup, echoes, duration)
    x, z = (axis.ravel()[:, None] for axis in np.meshgrid(grid.x, grid.z))
    aside = x - setup.probe.positions[:, 0]
    distance, angle = np.hypot(aside, z), np.arctan2(aside, z)
    strip = np.cos(angle) * np.sinc(0.9 * setup.probe.pitch * np.sin(angle) / setup.wavelength)
    window, image = receive_window(angle, f_number, "tukey"), 0
    for index, frequency in enumerate(frequencies):
        travel = np.exp(-2j * np.pi * frequency * distance / setup.sound_speed)
        wavelets = travel * strip * np.sqrt(1j * frequency / setup.sound_speed / distance)
        for transmit, channels in zip(setup.transmits, spectra, strict=True):
            field = wavelets @ (
                transmit.weights * np.exp(-2j * np.pi * frequency * transmit.delays)
            )
            image += field.conj() * ((window * travel.conj()) @ channels[:, index])
    return setup.probe.pitch * image.reshape(grid.shape)


@threadpool_limits.wrap(1)
def array_beams(setup, wavenumbers, echoes, grid, *, f_number, period, duration):
    """Lu's integral for cosine and sine pairs, well short of evanescence."""
    frequencies, spectra = analytic_spectra(setup, echoes, duration)
    image = np.zeros(grid.shape, complex)
    widest = np.sin(np.arctan2(1, 2 * f_number))
    for index, frequency in enumerate(frequencies):
        k = 2 * np.pi * frequency / setup.sound_speed
        last = int(k * widest * period / (2 * np.pi))
        kx = 2 * np.pi / period * np.arange(-last, last + 1)
        kz = np.sqrt(k**2 - kx**2)
        lines = spectra[:, :, index] @ np.exp(-1j * np.outer(setup.probe.positions[:, 0], kx))
        lines *= receive_window(np.arcsin(kx / k), f_number, "tukey") * k / kz**1.5
        for sent, cosine, sine in zip(wavenumbers, lines[::2], lines[1::2], strict=True):
            down = np.exp(1j * np.outer(grid.z, kz + np.sqrt(k**2 - sent**2)))
            for sign in (1, -1):
                across = np.exp(1j * np.outer(kx + sign * sent, grid.x))
                image += down @ ((cosine - 1j * sign * sine)[:, None] * across)
    return image * np.sqrt(2 * np.pi * grid.z)[:, None] * np.exp(1j * np.pi / 4) / period

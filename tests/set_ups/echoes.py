"""Echoes as a sum of each element's wavelets, frequency by frequency."""

import numpy as np


def echoes_of(one, points=None, amplitudes=None):
    """Return (transmit, element, sample). By default the scatterers are the set-up's own points.

    Their amplitudes make up for the spreading, as a scanner's time gain does.
    """
    points = one.points if points is None else points
    rays = points[:, None] - one.positions
    distances = np.linalg.norm(rays, axis=2)
    cosines = np.maximum((rays * one.normals).sum(axis=2) / distances, 0)
    width = 0.9 * one.pitch / one.wavelength
    spread = 0.5 if one.n_y == 1 else 1
    gains = cosines * np.sinc(width * np.sqrt(np.maximum(1 - cosines**2, 0))) / distances**spread
    strengths = distances.min(axis=1) ** spread * (1 if amplitudes is None else amplitudes)

    size = 2 * one.n_samples + int(one.start * one.rate) + 64
    step, sigma = one.rate / size, one.bandwidth * one.frequency / 2.355
    bins = np.arange(*(int((one.frequency + side * sigma) / step) for side in (-3.3, 3.3)))

    def wavelets(frequency):
        turns = (2 * np.pi * frequency / one.speed * distances).astype(np.float32)
        return gains * (np.cos(turns) - 1j * np.sin(turns))

    def field_at(frequency):
        """Return (transmit, point)."""
        pulse = np.exp(-0.5 * ((frequency - one.frequency) / sigma) ** 2)
        if one.scheme == "laser":
            return np.full((1, len(points)), pulse)
        sent = one.weights * np.exp(-2j * np.pi * frequency * one.delays)
        if one.chips:
            chips = np.exp(-2j * np.pi * frequency / one.frequency * np.arange(4))
            sent *= (np.array(one.chips) @ chips)[:, None]
        return pulse * sent @ wavelets(frequency).T

    fields = np.array([field_at(index * step) for index in bins])
    parts = [(bins, fields)]
    if one.scheme == "inverted":  # The second harmonic goes as the field's square.
        squares = np.fft.ifft(np.fft.fft(fields, 2 * bins.size, axis=0) ** 2, axis=0)
        squares *= 0.2 * np.abs(fields).max() / np.abs(squares).max()
        parts.append((2 * bins[0] + np.arange(2 * bins.size), squares))
    total = np.zeros((*one.delays.shape, size), np.complex128)
    for indices, spectra in parts:
        for index, field in zip(indices, spectra, strict=True):
            later = np.exp(2j * np.pi * index * step * one.start)
            total[..., index % size] += later * (field * strengths) @ wavelets(index * step)
    analytic = np.fft.ifft(total)[..., : one.n_samples]
    analytic *= 1000 / np.abs(analytic).max()
    if one.sampling != "I/Q":
        return analytic.real
    times = one.start + np.arange(one.n_samples) / one.rate
    return analytic * np.exp(-2j * np.pi * one.frequency * times)

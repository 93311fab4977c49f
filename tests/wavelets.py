"""A quick simulator for a row of 64 elements, which shares no code with Axicon's own.

Every element's wavelet is summed on the way out and on the way back, so the echoes have the grating
lobes and the edge waves of the transmit too.
"""

import math

import numba
import numpy as np

N_ELEMENTS = 64


class Wavelets:
    """Fires a set-up's transmits, with a Gaussian pulse and elements 0.9 of the pitch wide."""

    def __init__(self, setup, n_samples, bandwidth):
        self._setup, center, rate = setup, setup.probe.center_frequency, setup.sampling_frequency
        times = setup.start_time + np.arange(n_samples) / rate
        sigma = bandwidth * center / math.sqrt(8 * math.log(2))
        self._end = times[-1] + 0.5 / sigma
        # Echoes that outlast the record fold back to before its start.
        across = np.ptp(setup.probe.positions[:, 0]) / setup.sound_speed
        step = 1 / (self._end - times[0] + 1.5 * across + 0.5 / sigma)
        reach = min(3.2 * sigma, rate / 2 if setup.demodulation_frequency else 0.95 * center)
        self._frequencies = frequencies = np.arange(center - reach, center + reach, step)
        turns = np.outer(frequencies, times) - (setup.demodulation_frequency or 0) * times
        pulse = np.exp(-(((frequencies - center) / sigma) ** 2) / 2)
        self._to_time = (pulse[:, None] * np.exp(2j * np.pi * turns)).astype(np.complex64)

    def __call__(self, phantom, index):
        """Return (element, sample)."""
        setup, probe, frequencies = self._setup, self._setup.probe, self._frequencies
        transmit, (x, _, z) = setup.transmits[index], probe.positions.T.astype("f")
        dx, dz = phantom.x.astype("f")[:, None] - x, phantom.z.astype("f")[:, None] - z
        distance = np.sqrt(dx**2 + dz**2)
        flight = distance / np.float32(setup.sound_speed)
        heard = (flight + transmit.delays.astype("f")).min(1) + flight.min(1) < self._end
        dx, dz, distance, flight = (values[heard] for values in (dx, dz, distance, flight))
        sine, cosine = np.sin(probe.facing, dtype="f"), np.cos(probe.facing, dtype="f")
        aside, ahead = (dx * cosine - dz * sine) / distance, (dx * sine + dz * cosine) / distance
        gain = np.sinc(np.float32(0.9 * probe.pitch / setup.wavelength) * aside) * ahead.clip(0)
        gain /= np.sqrt(np.maximum(distance / np.float32(setup.wavelength), 1))
        first, step = (
            np.float32(-2 * np.pi * f) * flight for f in (frequencies[0], np.diff(frequencies)[0])
        )
        state = np.stack(
            [gain * np.cos(first), gain * np.sin(first), np.cos(step), np.sin(step)], 1
        )
        sent = transmit.weights * np.exp(-2j * np.pi * np.outer(frequencies, transmit.delays))
        sent = np.stack([sent.real, sent.imag], 1).astype("f")
        back = np.zeros_like(sent)
        _there_and_back(state, phantom.amplitudes[heard].astype("f"), sent, back)
        samples = (back[:, 0] + 1j * back[:, 1]).T @ self._to_time
        return samples if setup.demodulation_frequency else samples.real


@numba.njit(nogil=True, cache=True, fastmath=True, error_model="numpy")
def _there_and_back(state, amplitudes, sent, back):
    """`state` is (scatterer, 4, element): a wavelet, and its ratio to the next frequency's."""
    # With a fixed size and an array of its own, every loop below becomes a few vector operations.
    n, own = N_ELEMENTS, np.empty(4 * N_ELEMENTS, np.float32)
    out, home = sent.ravel().copy(), np.zeros(back.size, np.float32)
    for scatterer in range(len(state)):
        own[:] = state[scatterer].ravel()
        for frequency in range(len(sent)):
            at, real, imag = np.uintp(2 * n * frequency), np.float32(0), np.float32(0)
            for e in range(n):
                a, b = out[at + np.uintp(e)], out[at + np.uintp(n + e)]
                real += a * own[e] - b * own[n + e]
                imag += a * own[n + e] + b * own[e]
            real, imag = real * amplitudes[scatterer], imag * amplitudes[scatterer]
            for e in range(n):
                p, q = own[e], own[n + e]
                home[at + np.uintp(e)] += real * p - imag * q
                home[at + np.uintp(n + e)] += real * q + imag * p
                own[e] = p * own[2 * n + e] - q * own[3 * n + e]
                own[n + e] = p * own[3 * n + e] + q * own[2 * n + e]
    back[:] = home.reshape(back.shape)

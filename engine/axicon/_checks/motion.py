"""What motion between a frame's transmits costs, and the motion between pulses of one wave."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from axicon._checks.records import samples_on_the_grid, spread_channels
from axicon._methods.band import Band
from axicon._methods.problem import Problem

# In dB, at a point. Speckle loses 1 to 1.5 dB by then.
_HARMLESS = 1.5
# Noise alone gives under 0.15, in a hundred cells of the record.
_LEAST_ALIKE = 0.4
_FEWEST_CELLS = 60


def motion_warning(
    problem: Problem, waves: Sequence[int], phase_step: float, frequency: float
) -> str | None:
    """Return a warning if these waves lose level, when echoes at `frequency` turn by this step."""
    setup = problem.setup
    transmits, factors = np.array([problem.waves[n].mix[0] for n in waves]).T
    # The second harmonic turns twice as fast.
    turns = phase_step * (1 if problem.options.harmonic == "off" else 2) * transmits.real
    kept = abs(np.abs(factors) @ np.exp(1j * turns)) / np.abs(factors).sum()
    # One frequency may cancel wholly, but a band does not.
    if (loss := -20 * math.log10(max(kept, 0.1))) < _HARMLESS:
        return None
    shift = abs(phase_step) * setup.sound_speed / (4 * math.pi * frequency)
    speed = f" ({100 * shift / setup.pulse_interval:.3g} cm/s)" if setup.pulse_interval else ""
    return (
        f"Motion between transmits: the scene moves at least {shift * 1e6:.3g} µm along the beam "
        f"from each transmit to the next{speed}, so the {np.count_nonzero(factors)} that are added "
        f"cancel in part, by up to {loss:.0f} dB at a point. Moving parts read too dark and are "
        "blurred. Fire fewer transmits for each frame or fire them faster"
        + (', or use the compounding "incoherent".' if _several_shapes(problem, waves) else ".")
    )


def _several_shapes(problem: Problem, waves: Sequence[int]) -> bool:
    return len({problem.waves[n].edges for n in waves}) > 1


class PulsePair:
    """Two pulses of one wave, as in a Golay or an inverted pair. Their channels are compared."""

    def __init__(self, problem: Problem, look: Sequence[int]) -> None:
        setup, self.look = problem.setup, look
        self._transmits = [problem.waves[n].mix[0][0] for n in look[:2]]
        fired = [setup.transmits[n] for n in self._transmits]
        self._span = samples_on_the_grid(problem, look[0])
        self._rows = spread_channels(np.asarray(fired[0].weights * setup.probe.active, np.bool_))
        self._size = scipy.fft.next_fast_len(max(self._span.stop - self._span.start, 1))
        bins, frequencies = problem.band.bins(setup, self._size)
        if problem.options.harmonic != "off":  # The fundamental is far stronger.
            middle = setup.probe.center_frequency
            bins, frequencies = Band(0.7 * middle, 1.3 * middle, 0).bins(setup, self._size)
        self._bins, self._frequencies = bins % self._size, frequencies
        # Each pulse's echoes are given the other's code and sign, which makes them the same.
        self._filters = np.array(
            [
                np.sign(other.weights[np.abs(other.weights).argmax()])
                * (other.code.spectrum(frequencies) if other.code else np.ones(bins.size))
                for other in reversed(fired)
            ]
        )[:, None]

    def phase_step(self, frame: NDArray[Any]) -> tuple[float, float] | None:
        """Return the phase step for each transmit and its frequency, if the echoes tell them."""
        if self._bins.size * self._rows.size < _FEWEST_CELLS:
            return None
        channels = np.array([frame[n, self._rows, self._span] for n in self._transmits], "D")
        channels -= channels.mean(axis=2, keepdims=True)
        first, second = scipy.fft.fft(channels, self._size)[..., self._bins] * self._filters
        power = (np.abs(first) ** 2 + np.abs(second) ** 2).sum(axis=0) / 2
        if not abs(product := np.vdot(first, second)) > _LEAST_ALIKE * power.sum():
            return None
        lag = self._transmits[1] - self._transmits[0]
        return float(np.angle(product)) / lag, float(power @ self._frequencies / power.sum())

"""The sampling modes of `Receive`."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from axicon._formats.matlab.tree import Struct

# Each mode's quadDecim: it keeps one pair of samples in so many. Above 1, a pair is I and Q.
_MODES = {"NS200BW": 1, "BS67BW": 1, "BS100BW": 2, "BS50BW": 4, "custom": 1}
_SPELT = {mode.upper(): mode for mode in _MODES}
# Before there was a sampleMode, samplesPerWave chose it.
_OLD_THINNING: dict[float | None, int] = {2: 2, 1: 4}


@dataclass(frozen=True)
class Sampling:
    """One receive's sampling.

    Attributes
    ----------
    mixed
        The demodulation frequency, if the rows are I and Q.
    tuned
        The frequency that the receiver's filters are centred on, whatever the rows are.
    fault
        Why the rows cannot be read, to follow the file's name.
    """

    rate: float | None
    mixed: float | None
    tuned: float | None = field(default=None, compare=False)
    mode: str | None = field(default=None, compare=False)
    fault: str | None = None

    @classmethod
    def read(cls, receive: Struct, entry: int, frequency: float) -> Self:
        """Return one receive's sampling. `frequency` is that of `Trans`."""
        text, each = receive.text("sampleMode", entry), receive.number("samplesPerWave", entry)
        mode = _SPELT.get((text or "").upper())
        if text and not mode:
            fault = (
                f"was sampled in the mode {text!r}, which is not read. "
                f"Axicon reads {', '.join(_MODES)}."
            )
            return cls(None, None, mode=text[:20], fault=fault)
        stored = receive.number("quadDecim", entry)
        thinning = _MODES[mode] if mode else stored or _OLD_THINNING.get(each, 1)
        mixed = 1e6 * (receive.number("demodFrequency", entry) or 0)
        rate = 1e6 * (receive.number("decimSampleRate", entry) or 0)
        if mode == "BS67BW":
            rate = 4 / 3 * mixed or rate
        rate = rate or 4 * mixed or (each or 0) * thinning * frequency
        if thinning == 1:
            return cls(rate or None, None, mixed or None, mode)
        if not (mixed := mixed or rate / 4):
            return cls(None, None, mode=mode, fault="lacks Receive.demodFrequency.")
        return cls(2 * mixed / thinning, mixed, mixed, mode)

    def duration(self, n_rows: float) -> float:
        """Return how long it takes to fill some rows, in s, or 0 if that is not known."""
        return n_rows / (2 if self.mixed else 1) / self.rate if self.rate else 0.0

    def holds(self, frequency: float, center: float) -> bool:
        """Say whether a frequency is well inside the band that is imaged about `center`."""
        if not self.rate:
            return False
        half = self.rate / 2
        low = self.mixed - half if self.mixed else center // half * half
        high = self.mixed + half if self.mixed else low + half
        return low + 0.05 * frequency <= frequency <= high - 0.05 * frequency

    def samples(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Return RF or I/Q from stored rows, which are the last axis.

        Of a pair, the second row is −Q, a quarter period after I. It is moved back to I's time.
        """
        if not (self.mixed and self.rate):
            return rows
        count = rows.shape[-1] // 2
        turns = np.fft.rfftfreq(2 * count) * self.rate / (4 * self.mixed)
        spectrum = np.fft.rfft(rows[..., 1::2].astype(np.float32), 2 * count)
        late = np.fft.irfft(spectrum * np.exp(-2j * np.pi * turns).astype(np.complex64))
        return np.asarray(rows[..., : 2 * count : 2] - 1j * late[..., :count], np.complex64)

"""The sampling modes of `Receive`."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from axicon._errors import FileError
from axicon._formats.matlab.tree import Struct
from axicon._formats.reading import Reading

# Samples in a period of demodFrequency, and whether each is a pair of rows.
_MODES = {
    "NS200BW": (4, False),
    "BS67BW": (4 / 3, False),
    "BS100BW": (1, True),
    "BS50BW": (0.5, True),
}


@dataclass(frozen=True)
class Sampling:
    """`mixed` is the demodulation frequency, if the rows are I and Q."""

    rate: float | None
    mixed: float | None

    @classmethod
    def read(cls, receive: Struct, entry: int, reading: Reading) -> Self:
        if (mode := receive.text("sampleMode", entry)) is None:
            mode = "NS200BW"
            reading.assumptions.append("Receive has no sampleMode, so the rows are taken as RF.")
        if mode.upper() not in _MODES:
            raise FileError(
                f"{reading.name} was sampled in the mode {mode!r}, whose layout is not published. "
                f"Axicon reads {', '.join(_MODES)}."
            )
        each, paired = _MODES[mode.upper()]
        decimated = 1e6 * (receive.number("decimSampleRate", entry) or 0)
        mixed = 1e6 * (receive.number("demodFrequency", entry) or 0) or decimated / 4
        rate = decimated if each == 4 and decimated else each * mixed
        if paired and not mixed:
            raise FileError(f"{reading.name} lacks Receive.demodFrequency.")
        return cls(rate or None, mixed if paired else None)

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

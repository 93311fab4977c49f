"""Transmits: what the hardware does on one firing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from axicon._errors import InputError
from axicon._quantities import TIME, vector

_MAX_CODE_LENGTH = 16_384


@dataclass(frozen=True, init=False)
class Code:
    """A coded excitation: copies of the plain pulse with these `amplitudes`, `interval` s apart.

    The first copy leaves at the element's delay.
    """

    amplitudes: tuple[float, ...]
    interval: float

    def __init__(self, amplitudes: ArrayLike, interval: float) -> None:
        values = vector("A code's amplitudes", amplitudes)
        if not values.any() or values.size > _MAX_CODE_LENGTH:
            raise InputError(f"A code has up to {_MAX_CODE_LENGTH:,} amplitudes, not all zero.")
        if (interval := TIME.check("A code's interval", interval)) <= 0:
            raise InputError(f"A code's interval must be above 0, not {interval:g} s.")
        object.__setattr__(self, "amplitudes", tuple(values.tolist()))
        object.__setattr__(self, "interval", interval)
        TIME.check("A code's duration", self.duration)

    @property
    def duration(self) -> float:
        """From the first copy to the last, in s."""
        return self.interval * (len(self.amplitudes) - 1)

    def spectrum(self, frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Return what the code multiplies the plain pulse's spectrum by."""
        step = np.exp(-2j * np.pi * self.interval * frequencies)
        return np.asarray(np.polynomial.polynomial.polyval(step, self.amplitudes), np.complex128)


@dataclass(frozen=True, init=False, eq=False)
class Transmit:
    """One firing: a delay and a weight for each element.

    Parameters
    ----------
    delays
        When each element fires, in s, shaped (element,).
    weights
        Each element's amplitude, shaped (element,). The default is ones; zero is off.
    code
        What every element sends in place of the plain pulse.
    """

    delays: NDArray[np.float64]
    weights: NDArray[np.float64]
    code: Code | None

    def __init__(
        self, delays: ArrayLike, weights: ArrayLike | None = None, code: Code | None = None
    ) -> None:
        if not isinstance(code, Code | None):
            raise InputError(f"code must be an axicon.Code, not {type(code).__name__}.")
        delays = vector("delays", delays)
        weights = vector("weights", np.ones(delays.size) if weights is None else weights)
        TIME.check("The largest delay", delays[np.argmax(np.abs(delays))])
        if weights.size != delays.size:
            raise InputError(
                f"A transmit has {delays.size} delays but {weights.size} weights. "
                "Give one of each for every element."
            )
        if not weights.any():
            raise InputError("All of a transmit's weights are zero, so no element fires.")
        object.__setattr__(self, "delays", delays)
        object.__setattr__(self, "weights", weights)
        object.__setattr__(self, "code", code)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Transmit)
            and np.array_equal(self.delays, other.delays)
            and np.array_equal(self.weights, other.weights)
            and self.code == other.code
        )

    def __hash__(self) -> int:
        return hash((tuple(self.delays), tuple(self.weights), self.code))

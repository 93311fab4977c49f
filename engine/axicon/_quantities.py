"""Checks on physical values.

The ranges are wide enough for sonar and for acoustic microscopy. They exist to catch a value
typed in mm, MHz, µs or degrees where SI units are wanted.
"""

import math
import numbers
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from axicon._errors import InputError


@dataclass(frozen=True)
class Quantity:
    """A kind of physical value: its SI unit, its plausible range, and the usual slip."""

    unit: str
    low: float
    high: float
    advice: str

    def check(self, name: str, value: object) -> float:
        """Return `value` as a float, or raise an error that calls it `name`."""
        number = finite(name, value)
        if not self.low <= number <= self.high:
            raise InputError(
                f"{name} is {number:g} {self.unit}, outside {self.low:g} to {self.high:g} "
                f"{self.unit}. {self.advice}"
            )
        return number


PITCH = Quantity("m", 1e-6, 0.025, "Was it typed in mm? Give it in metres: 0.3 mm is 0.3e-3.")
RADIUS = Quantity("m", 1e-4, 1.0, "Was it typed in mm? Give it in metres: 50 mm is 50e-3.")
POSITION = Quantity("m", -2.0, 2.0, "Was it typed in mm? Give it in metres: 50 mm is 50e-3.")
FREQUENCY = Quantity("Hz", 1e4, 5e9, "Was it typed in MHz? Give it in hertz: 5 MHz is 5e6.")
SOUND_SPEED = Quantity("m/s", 100.0, 2e4, "Give it in metres a second: soft tissue is near 1540.")
TIME = Quantity("s", -0.05, 0.05, "Was it typed in µs? Give it in seconds: 10 µs is 10e-6.")
INTERVAL = Quantity("s", 1e-7, 10.0, "Was it typed in µs? Give it in seconds: 100 µs is 100e-6.")


def finite(name: str, value: object) -> float:
    """Return one finite real number."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}.")
    if not math.isfinite(value):
        raise InputError(f"{name} must be finite, not {value}.")
    return float(value)


def count(name: str, value: object, *, minimum: int = 1) -> int:
    """Return a whole number of at least `minimum`."""
    number = finite(name, value)
    if not number.is_integer() or number < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value}.")
    return int(number)


def vector(name: str, values: ArrayLike) -> NDArray[np.float64]:
    """Return a read-only, finite, one-dimensional copy. A row or a column is accepted."""
    try:
        if np.iscomplexobj(values):
            raise InputError(f"{name} must be real, not complex.")
        array = np.array(values, dtype=np.float64)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a sequence of numbers: {error}.") from error
    if array.size == 0 or array.size != max(array.shape, default=1):
        raise InputError(f"{name} must be one row of numbers, but its shape is {array.shape}.")
    array = array.reshape(-1)
    if not np.isfinite(array).all():
        index = int(np.argmin(np.isfinite(array)))
        raise InputError(f"{name} must be finite, but entry {index} is {array[index]}.")
    array.flags.writeable = False
    return array

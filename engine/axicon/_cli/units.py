"""From the units that people type to SI."""

import math
from dataclasses import dataclass

from axicon._errors import InputError
from axicon._quantities import FREQUENCY, INTERVAL, PITCH, POSITION, SOUND_SPEED, TIME, Quantity


@dataclass(frozen=True)
class Unit:
    """A unit of the command line, `size` SI units large."""

    name: str
    size: float
    quantity: Quantity

    def to_si(self, option: str, value: float) -> float:
        """Convert, or raise an error that speaks in the option's own unit."""
        low, high = self.quantity.low / self.size, self.quantity.high / self.size
        if not low <= value <= high:
            raise InputError(
                f"--{option.replace('_', '-')} is {value:g}, outside {low:g} to {high:g}. "
                f"Give it in {self.name}."
            )
        return value * self.size


MEGAHERTZ = Unit("MHz", 1e6, FREQUENCY)
PITCH_MM = Unit("mm", 1e-3, Quantity("m", 5e-6, PITCH.high, ""))
MILLIMETRES = Unit("mm", 1e-3, POSITION)
MICROSECONDS = Unit("µs", 1e-6, TIME)
INTERVAL_MICROSECONDS = Unit("µs", 1e-6, INTERVAL)
METRES_A_SECOND = Unit("m/s", 1.0, SOUND_SPEED)
DEGREES = Unit("degrees", math.pi / 180, Quantity("rad", -math.radians(89), math.radians(89), ""))

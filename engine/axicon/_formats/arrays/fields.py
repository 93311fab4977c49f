"""Finding a parameter among a file's variables."""

import math
from collections.abc import Callable

import numpy as np

from axicon._acquisition import Samples
from axicon._arrays import Floats
from axicon._errors import FileError
from axicon._formats.arrays.names import NAMES, last_part, likely_scale, words_of
from axicon._formats.frames import whole
from axicon._formats.matlab.tree import Variables
from axicon._formats.reading import Reading
from axicon._quantities import FREQUENCY, INTERVAL, PITCH, SOUND_SPEED, TIME, Quantity

_LARGEST_TABLE = 4096 * 4096
_TRANSMITS = ("angles", "delays")
_OPTIONS = {"prf": "pulse_interval", "delays": "angles"}
_QUANTITIES = {
    **dict.fromkeys(
        ("sampling_frequency", "center_frequency", "demodulation_frequency"), FREQUENCY
    ),
    "pitch": PITCH,
    "sound_speed": SOUND_SPEED,
    "start_time": TIME,
    "delays": TIME,
    "pulse_interval": INTERVAL,
    "prf": Quantity("Hz", 1 / INTERVAL.high, 1 / INTERVAL.low, ""),
    "angles": Quantity("rad", -0.99, 0.99, ""),
}


class Fields:
    """A file's variables, in one reading of it.

    Attributes
    ----------
    signal
        "rf" or "iq", once the echoes are found. A name with the other word is not about them.
    fits
        Says whether angles or delays suit the echoes, once their axes are known.
    """

    def __init__(self, variables: Variables, reading: Reading) -> None:
        # A lens has a sound speed of its own, and maybe a radius.
        self.variables = {k: v for k, v in variables.items() if "lens." not in k.lower()}
        self.reading, self.signal = reading, "rf"
        self.fits: Callable[[str, Floats], bool] = lambda field, values: True
        self._guessed: dict[str, str] = {}

    def candidates(self, field: str) -> dict[str, Floats]:
        """Return every variable that has one of the field's names, or else that very name.

        If there is none, it is one with a likely name and a plausible value.
        """
        names = [name for name in self.variables if last_part(name) in NAMES.get(field, [field])]
        if not names and field in _QUANTITIES:
            return self._guess(field)
        if any("." in name for name in names):  # Then a loose cell is some other thing.
            names = [name for name in names if "." in name or self.variables[name] is not None]
        return {
            name: np.atleast_2d(np.asarray(whole(self.array(name), name).real, np.float64))
            for name in names
        }

    def likely(self, field: str) -> dict[str, Floats]:
        """Return the variables with a less usual name for a field, in SI units."""
        other = "iq" if self.signal == "rf" else "rf"
        return {
            name: scale * np.atleast_2d(np.asarray(whole(values, name).real, np.float64))
            for name, values in self.variables.items()
            if values is not None
            and 0 < math.prod(values.shape) <= _LARGEST_TABLE
            and other not in words_of(name)
            and (scale := likely_scale(name, field))
        }

    def guesses(self) -> list[str]:
        """Return a note on the values that were taken from variables with less usual names."""
        supplied = self.reading.supplied
        taken = [
            f"{name} as the {field.replace('_', ' ').replace('prf', 'PRF')}"
            for field, name in self._guessed.items()
            if getattr(supplied, _OPTIONS.get(field, field)) is None
        ]
        return [f"By their names, these variables are taken: {'; '.join(taken)}."] * bool(taken)

    def _guess(self, field: str) -> dict[str, Floats]:
        limits, is_list = _QUANTITIES[field], field in _TRANSMITS
        stated = {name for field in _TRANSMITS for name in NAMES[field]}
        if is_list and any(last_part(name) in stated for name in self.variables):
            return {}
        found = {
            name: values
            for name, values in self.likely(field).items()
            if not ((values < limits.low) | (values > limits.high)).any()
            and (self.fits(field, values) if is_list else (values == values.flat[0]).all())
        }
        self._guessed.pop(field, None)
        first = next(iter(found), None)
        if first is None or not all(np.array_equal(found[first], v) for v in found.values()):
            return {}
        self._guessed[field] = first
        return {first: found[first]}

    def array(self, name: str) -> Samples:
        """Return a variable, unless it is a cell or struct array that could not be stacked."""
        if (values := self.variables[name]) is None:
            raise FileError(
                f"In {self.reading.name}, {name} is a cell or struct array whose entries are not "
                "vectors or matrices of one shape. Save it as one numeric array."
            )
        return values

    def settle(self, found: dict[str, Floats], field: str) -> Floats | None:
        """Return the one value that the candidates agree on."""
        # A saved workspace is full of loose variables with short names; the struct is deliberate.
        found = {name: value for name, value in found.items() if "." in name} or found
        if not found:
            return None
        first, *others = found.values()
        if not all(np.array_equal(first, other, equal_nan=True) for other in others):
            raise self.reading.unsettled(f"has different values in {' and '.join(found)}.", field)
        return first

    def vector(self, field: str) -> Floats | None:
        values = self.settle(self.candidates(field), field)
        return None if values is None else values.ravel()

    def number(self, field: str) -> float | None:
        """Return the file's own number. One that the user overrules need not be sound."""
        try:
            values = self.vector(field)
            if values is not None and not (values == values[0]).all():
                raise self.reading.unsettled(f"needs one finite {field.replace('_', ' ')}.", field)
        except FileError:
            if getattr(self.reading.supplied, field, None) is None:
                raise
            return None
        return None if values is None else float(values[0])

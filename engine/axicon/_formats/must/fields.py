"""Finding a parameter among a file's variables."""

import numpy as np
from numpy.typing import NDArray

from axicon._errors import FileError, MissingParameterError
from axicon._formats.matfile import Variables
from axicon._formats.supplied import Supplied

Floats = NDArray[np.float64]

_NAMES = {
    "sampling_frequency": ("fs", "sampling_frequency"),
    "center_frequency": ("fc", "f0", "center_frequency"),
    "demodulation_frequency": ("demodulation_frequency",),
    "pitch": ("pitch",),
    "sound_speed": ("c", "c0", "sound_speed"),
    "start_time": ("t0", "start_time"),
    "angles": ("txangle", "txangles", "angles", "tilt"),
    "delays": ("txdelay", "txdelays", "delays", "txdel"),
    "weights": ("txapodization",),
    "n_elements": ("nelements",),
    "elements": ("elements",),
    "radius": ("radius",),
    "prf": ("prf",),
}
PARAMETER_NAMES = {name for names in _NAMES.values() for name in names}


class Fields:
    """A file's variables, what the user supplied, and what has had to be assumed so far."""

    def __init__(self, file_name: str, variables: Variables, supplied: Supplied) -> None:
        self.file_name = file_name
        self.variables = variables
        self.supplied = supplied
        self.assumptions: list[str] = []

    def candidates(self, field: str) -> dict[str, Floats]:
        """Return every variable that has one of the field's names."""
        names = [name for name in self.variables if last_part(name) in _NAMES[field]]
        if any("." in name for name in names):  # Then a loose cell is some other thing.
            names = [name for name in names if "." in name or self.variables[name] is not None]
        return {name: np.asarray(self.numbers(name).real, np.float64) for name in names}

    def numbers(self, name: str) -> NDArray[np.number]:
        """Return a variable, unless it is a cell or struct array that could not be stacked."""
        if (values := self.variables[name]) is None:
            raise FileError(
                f"In {self.file_name}, {name} is a cell or struct array whose entries are not "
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
            raise self.unsettled(f"has different values in {' and '.join(found)}.", field)
        return first

    def stored(self, field: str) -> float | None:
        """Return the file's own number."""
        values = self.settle(self.candidates(field), field)
        if values is None:
            return None
        if not (values == values.flat[0]).all():
            raise self.unsettled(f"needs one finite {describe(field)}.", field)
        return float(values.flat[0])

    def value(self, field: str) -> float | None:
        """Return the user's number, or else the file's."""
        supplied: float | None = getattr(self.supplied, field)
        return self.stored(field) if supplied is None else supplied

    def required(self, field: str) -> float:
        """Return `value`, or raise an error that says how to supply it."""
        if (value := self.value(field)) is None:
            raise self.unsettled(f"has no {describe(field)}.", field)
        return value

    def unsettled(self, fault: str, field: str) -> FileError:
        """Return the error for a fault, with the option that settles it if there is one."""
        if hasattr(self.supplied, field):
            return MissingParameterError(f"{self.file_name} {fault}", field)
        return FileError(f"{self.file_name} {fault}")


def last_part(name: str) -> str:
    """Return a variable's name without its struct, in lower case."""
    return name.rpartition(".")[2].lower()


def describe(field: str) -> str:
    """Return a field's name for people, with its usual variable."""
    return f"{field.replace('_', ' ')} ({_NAMES[field][0]})"

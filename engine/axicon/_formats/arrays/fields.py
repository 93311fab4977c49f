"""Finding a parameter among a file's variables."""

import numpy as np

from axicon._acquisition import Samples
from axicon._arrays import Floats
from axicon._errors import FileError
from axicon._formats.frames import whole
from axicon._formats.matlab.tree import Variables
from axicon._formats.reading import Reading

# In lower case, and with no underscores.
_NAMES = {
    "sampling_frequency": ("fs", "samplingfrequency", "samplingfreq", "samplingrate", "samplerate"),
    "center_frequency": (
        *("fc", "f0", "centerfrequency", "centrefrequency", "centerfreq", "centrefreq"),
        "centralfreq",
    ),
    "demodulation_frequency": ("demodulationfrequency", "modulationfrequency", "fdemod"),
    "pitch": ("pitch", "elementpitch"),
    "sound_speed": ("c", "c0", "soundspeed", "speedofsound", "sos", "phvelocity"),
    "start_time": ("t0", "starttime", "initialtime"),
    "angles": ("txangle", "txangles", "angles", "angle", "tilt", "steeringangles"),
    "delays": ("txdelay", "txdelays", "delays", "txdel"),
    "weights": ("txapodization", "txapod"),
    "n_elements": ("nelements", "numelements"),
    "elements": ("elements",),
    "radius": ("radius",),
    "prf": ("prf",),
    "pulse_interval": ("pulseinterval",),
    "frame_times": ("frametimes",),
}
PARAMETER_NAMES = {name for names in _NAMES.values() for name in names}


class Fields:
    """A file's variables, in one reading of it."""

    def __init__(self, variables: Variables, reading: Reading) -> None:
        self.variables, self.reading = variables, reading

    def candidates(self, field: str) -> dict[str, Floats]:
        """Return every variable that has one of the field's names, or else that very name."""
        names = [name for name in self.variables if last_part(name) in _NAMES.get(field, [field])]
        if any("." in name for name in names):  # Then a loose cell is some other thing.
            names = [name for name in names if "." in name or self.variables[name] is not None]
        return {
            name: np.atleast_2d(np.asarray(whole(self.array(name), name).real, np.float64))
            for name in names
        }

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


def last_part(name: str) -> str:
    """Return a variable's name without its struct or its underscores, in lower case."""
    return name.rpartition(".")[2].lower().replace("_", "")

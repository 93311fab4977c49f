"""The usual ways to misread a file, and the option that mends each."""

from dataclasses import dataclass
from typing import Literal

from axicon._acquisition import Setup
from axicon._methods.conventions import mirrored, on_clock, transposed

MISFIT = "Echoes do not fit their description"

_CLOCKS = {
    "center": "the clock started as each wave passed the array's centre",
    "first_element": "the clock started as each wave's first element fired",
}
_SWITCHES = {
    "flip_steering": "the steering angles had the other sign",
    "conjugate": "Q had the other sign",
    "transpose_delays": "the table of delays were read the other way round",
}


@dataclass(frozen=True)
class Misreading:
    """Another way to read the same file. Each field is the option of `load` that does it."""

    flip_steering: bool = False
    conjugate: bool = False
    transpose_delays: bool = False
    time_zero: Literal["first_element", "center"] | None = None

    @property
    def switches(self) -> list[str]:
        return [name for name in _SWITCHES if getattr(self, name)]

    @property
    def condition(self) -> str:
        """What would be so, to follow an "if"."""
        parts = [_SWITCHES[name] for name in self.switches]
        return " and ".join(parts + ([_CLOCKS[self.time_zero]] if self.time_zero else []))

    @property
    def advice(self) -> str:
        options = [f"{name} (--{name.replace('_', '-')})" for name in self.switches]
        undo = (self.switches or ["time_zero"])[0]
        if clock := self.time_zero:
            options.append(f'time_zero="{clock}" (--time-zero {clock})')
        return f"Open the file with {' and '.join(options)}, or without {undo} if you gave it."

    def applied_to(self, setup: Setup) -> Setup:
        setup = transposed(setup) if self.transpose_delays else setup
        setup = mirrored(setup) if self.flip_steering else setup
        return on_clock(setup, self.time_zero) if self.time_zero else setup


FLIPPED = Misreading(flip_steering=True)
CONJUGATE = Misreading(conjugate=True)
TRANSPOSED = Misreading(transpose_delays=True)
CLOCKS = tuple(
    Misreading(flip_steering=flip, time_zero=clock)
    for flip in (False, True)
    for clock in ("center", "first_element")
)


def misreading_in(warning: str) -> Misreading | None:
    """Return the reading that a warning advises, if it advises one."""
    known = (FLIPPED, CONJUGATE, TRANSPOSED, *CLOCKS)
    return next((reading for reading in known if reading.advice in warning), None)

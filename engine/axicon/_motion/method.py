"""What every mode's method is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from axicon._acquisition import Setup
from axicon._arrays import Real
from axicon._methods.threads import Crew
from axicon._motion.clutter import Ensemble
from axicon._motion.lattice import Lattice
from axicon._motion.options import Motion

Fields = dict[str, NDArray[Any]]
"""One ensemble's results by name: maps on the lattice's nodes, a spectrum, or single values."""


@dataclass
class Estimate:
    """One ensemble's fields, and what they are judged by.

    Attributes
    ----------
    power
        On the nodes.
    phase
        On the nodes: the turn from frame to frame that a Doppler map is read from, or NaN.
    wavenumber
        On the nodes: |K| of the echoes that have a `phase`, in rad/m.
    out_of_range
        On the nodes: where the motion was seen, but lies beyond what the method can read.
    """

    fields: Fields
    power: Real
    phase: Real | None = None
    wavenumber: NDArray[Any] | None = None
    out_of_range: NDArray[Any] | None = None
    warnings: list[str] = field(default_factory=list)


Method = Callable[[Ensemble], Estimate]


@dataclass(frozen=True)
class Task:
    """A checked request. `motion` has its defaults."""

    setup: Setup
    motion: Motion
    lattice: Lattice
    crew: Crew[None]

    @property
    def window(self) -> float:
        assert self.motion.window is not None
        return self.motion.window

    @property
    def threshold(self) -> float:
        assert self.motion.threshold is not None
        return self.motion.threshold

"""What every mode's method is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from axicon._acquisition import Setup
from axicon._methods.threads import Crew
from axicon._motion.clutter import Ensemble
from axicon._motion.lattice import Lattice
from axicon._motion.options import Motion

Fields = dict[str, NDArray[Any]]
"""One ensemble's results by name: maps on the lattice's nodes, a spectrum, or single values."""

Method = Callable[[Ensemble], Fields]


@dataclass(frozen=True)
class Task:
    """A checked request. `motion` has its defaults, and `depth` is the deepest that is mapped."""

    setup: Setup
    motion: Motion
    lattice: Lattice
    depth: float
    crew: Crew[None]

    @property
    def window(self) -> float:
        assert self.motion.window is not None
        return self.motion.window

    @property
    def threshold(self) -> float:
        assert self.motion.threshold is not None
        return self.motion.threshold

"""A pass of the scanner, as the station keeps it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from axicon import AxiconError
from axicon_station._driver import Echoes
from axicon_station._program import Program


@dataclass(frozen=True, eq=False)
class Ensemble:
    """One part's frames, (frame, transmit, element, sample), and when each began."""

    samples: NDArray[Any]
    number: int
    arrival: float
    times: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Shot:
    """A copy of the driver's echoes. `ecg` is the trace of the last seconds, if it is wanted."""

    program: Program
    samples: NDArray[Any]
    number: int
    arrival: float
    times: tuple[NDArray[np.float64], ...]
    ecg: NDArray[np.float64] | None = None

    @classmethod
    def of(cls, program: Program, echoes: Echoes, ecg: NDArray[np.float64] | None) -> Self:
        samples = np.array(echoes.samples, order="C")
        if (samples.shape, samples.dtype.name) != (program.shape, program.dtype):
            raise AxiconError(
                f"The driver gave {samples.dtype.name} shaped {samples.shape}, and its program has "
                f"{program.dtype} shaped {program.shape}."
            )
        offsets = [section.offsets for section in program._sections]
        given = np.asarray(echoes.arrival if echoes.time is None else echoes.time, np.float64)
        times = given if given.ndim else given + np.concatenate(offsets)
        ends = np.cumsum([len(part) for part in offsets])
        if times.shape != (ends[-1],) or not (np.diff(times) > 0).all():
            raise AxiconError(f"The driver did not give {ends[-1]} frames with rising times.")
        parts = tuple(np.split(times, ends[:-1]))
        return cls(program, samples, echoes.number, echoes.arrival, parts, ecg)

    @property
    def time(self) -> float:
        """When it began, on the scanner's clock."""
        return float(self.times[0][0])

    def part(self, index: int) -> Ensemble:
        section = self.program._sections[index]
        frames = self.samples[section.firings].reshape(
            len(section.offsets), -1, *self.samples.shape[1:]
        )
        return Ensemble(frames, self.number, self.arrival, self.times[index])

"""A sweep, spelt out firing by firing."""

import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from axicon import Setup
from axicon_client._sequence import Sweep


@dataclass(frozen=True, eq=False)
class Section:
    """One part of a pass: its `firings`, one frame's set-up, and each frame's start in the pass."""

    firings: slice
    setup: Setup
    offsets: NDArray[np.float64]


@dataclass(frozen=True)
class Program:
    """What a driver is to fire.

    Attributes
    ----------
    sweep
        What was asked for: the pulse, the voltage, the time-gain and the trigger.
    setup
        Its `transmits` are every firing of one pass, in order, with delays on the scanner's steps.
    n_samples, dtype
        The length and type of each channel's record.
    layout
        For each part, the transmits in a frame and the frames in a pass.
    offsets
        When each firing comes, in s from the first, if they are not `pulse_interval` apart.
    burst
        If it is not 0, fire so many passes back to back into memory, and no more.
    """

    sweep: Sweep
    setup: Setup
    n_samples: int
    layout: tuple[tuple[int, int], ...]
    dtype: str = "int16"
    offsets: tuple[float, ...] = ()
    burst: int = 0

    @property
    def shape(self) -> tuple[int, int, int]:
        """That of a pass's samples: (firing, element, sample)."""
        return len(self.setup.transmits), self.setup.probe.n_elements, self.n_samples

    @property
    def size(self) -> int:
        """The bytes of a pass."""
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize

    @property
    def duration(self) -> float | None:
        """The time that a pass takes, in s, if that is known."""
        interval = self.setup.pulse_interval
        return self._starts[-1] + interval if interval else None

    @property
    def duty_cycle(self) -> float | None:
        """The longest pulse's length over the pulse interval, if both are known."""
        if not (self.sweep.cycles and self.setup.pulse_interval):
            return None
        code = max(one.code.duration if one.code else 0.0 for one in self.setup.transmits)
        pulse = self.sweep.cycles / self.setup.probe.center_frequency
        return (pulse + code) / self.setup.pulse_interval

    @property
    def has_ecg(self) -> bool:
        """Whether the trace is wanted."""
        return self.sweep.ecg or self.sweep.trigger == "ecg"

    @functools.cached_property
    def _sections(self) -> tuple[Section, ...]:
        sections, first = [], 0
        for n_transmits, n_frames in self.layout:
            firings = slice(first, first + n_transmits * n_frames)
            setup = dataclasses.replace(
                self.setup, transmits=self.setup.transmits[firings][:n_transmits]
            )
            sections.append(Section(firings, setup, np.array(self._starts[firings][::n_transmits])))
            first = firings.stop
        return tuple(sections)

    @property
    def _starts(self) -> tuple[float, ...]:
        interval = self.setup.pulse_interval or 0.0
        return self.offsets or tuple(interval * n for n in range(len(self.setup.transmits)))

"""Values that the user gives a reader, to fill a gap in a file or to overrule it."""

from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Supplied:
    """The keywords of `axicon.load`. None leaves a value to the file."""

    sampling_frequency: float | None
    center_frequency: float | None
    demodulation_frequency: float | None
    pitch: float | None
    sound_speed: float | None
    start_time: float | None
    pulse_interval: float | None
    angles: ArrayLike | None
    variable: str | None

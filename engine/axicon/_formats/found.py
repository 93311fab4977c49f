"""What a file says of its echoes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Samples
from axicon._arrays import Floats
from axicon._formats.geometry import Layout


@dataclass(frozen=True, kw_only=True)
class Found:
    """What a file says, in Axicon's conventions. None is what it leaves out.

    `delays` and `weights` are (transmit, element), with elements in the order of the samples'.
    `offsets` are what each transmit's delays gain on the way from their own clock to that of the
    samples. `angles` stand in for delays. With `start_times`, each transmit has a first sample of
    its own. I/Q may have its `phase_from_start`, and not from the clock's zero. `processing` is as
    in an `Acquisition`. If some of the file's transmits have been left out, `kept` marks the rest.
    """

    samples: Samples
    layout: Layout
    sampling_frequency: float | None
    delays: Floats | None = None
    weights: Floats | None = None
    offsets: Floats | None = None
    angles: Floats | None = None
    start_times: Floats | float | None = None
    center_frequency: float | None = None
    demodulation_frequency: float | None = None
    phase_from_start: bool = False
    sound_speed: float | None = None
    pulse_interval: float | None = None
    frame_times: Floats | None = None
    kept: NDArray[np.bool_] | None = None
    processing: Mapping[str, str] = field(default_factory=dict)

"""The JSON messages that stations, the server and viewers share. All values are in SI units."""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from axicon._methods.aperture import MAX_F_NUMBER, Apodization
from axicon._methods.choice import Method
from axicon._motion.options import Mode, Motion
from axicon._processing import Processing

API = "/api/v1"
SCANNER_ID = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$"

SCANNER_OFFLINE = "scanner_offline"
"""The `code` of a refusal by a scanner that is not running."""

NEXT = "next"
"""What a viewer sends to ask for one more frame."""

State = Literal["starting", "scanning", "stopped", "failed", "offline"]


Sequence = Literal["plane", "array_beams", "square_beams", "diverging", "focused", "recorded"]
Coding = Literal["plain", "inversion", "chirp", "golay"]


_Metres = Annotated[float, Field(ge=-10, le=10)]


class Message(BaseModel):
    """Unknown fields are ignored, so that an old reader understands a newer writer."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, json_schema_serialization_defaults_required=True
    )


class Settings(Message):
    """What a scanner is asked to do. `angle_span` runs from the first angle to the last.

    `motion` holds the mode and those options of a recipe that go with it, and `processing` those of
    compounding, harmonics and HYPR. `n_angles` counts the waves or beams of any `scheme`.
    """

    n_angles: int
    angle_span: float
    depth: float
    sound_speed: float
    method: Method
    f_number: float
    apodization: Apodization
    motion: Motion = Motion()
    scheme: Sequence = "plane"
    coding: Coding = "plain"
    processing: Processing = Processing()


class SettingsChange(Message):
    """The settings to change. Those left out stay as they are.

    `motion` and `processing` are replaced whole. A new `scheme` brings its quickest `method`.
    """

    model_config = ConfigDict(extra="forbid", strict=True)

    n_angles: int | None = None
    angle_span: float | None = None
    depth: float | None = None
    sound_speed: float | None = None
    method: Method | None = None
    f_number: float | None = Field(default=None, ge=0, le=MAX_F_NUMBER)
    apodization: Apodization | None = None
    motion: Motion | None = None
    scheme: Sequence | None = None
    coding: Coding | None = None
    processing: Processing | None = None

    def applied_to(self, settings: Settings) -> Settings:
        """Return `settings` with these changes."""
        return settings.model_copy(update={k: v for k, v in self if v is not None})


class Limits(Message):
    """The lowest and the highest value of each setting that has a range."""

    n_angles: tuple[int, int]
    angle_span: tuple[float, float]
    depth: tuple[float, float]
    sound_speed: tuple[float, float]
    ensemble: tuple[int, int] = (1, 1)
    schemes: tuple[Sequence, ...] = ("plane",)
    codings: tuple[Coding, ...] = ("plain",)


class Scanner(Message):
    """A scanner and its state.

    `message` says what is happening when the state is not "scanning". `angles` are the steering
    angles in use, in radians. `revision` rises with each change of settings.
    """

    id: str = Field(pattern=SCANNER_ID)
    name: str
    state: State
    message: str = ""
    settings: Settings | None = None
    limits: Limits | None = None
    angles: tuple[float, ...] = ()
    fired: str = ""
    assumptions: tuple[str, ...] = ()
    revision: int = 0


class Axis(Message):
    """`count` positions, `step` apart from `start`."""

    start: float
    step: float = Field(gt=0)
    count: int = Field(gt=0)

    @property
    def positions(self) -> NDArray[np.float64]:
        return self.start + self.step * np.arange(self.count, dtype=np.float64)


class MapsHeader(Message):
    """Describes the float32 arrays that follow a frame's pixels, in the order of `shapes`.

    Those with two axes are maps on `z` and `x`. `number` is their ensemble's, and is below the
    frame's own while maps cannot keep up. `time` is on the scanner's clock.
    """

    mode: Mode
    number: int
    time: float
    x: Axis
    z: Axis
    shapes: dict[str, tuple[Annotated[int, Field(gt=0)], ...]]


_Vector = tuple[_Metres, _Metres, _Metres]


class Cut(Message):
    """A plane of a volume, or else its maximum `along` an axis. Vectors are (x, y, z).

    The first pixel is at `origin`, and the others are `across` and `down` from it.
    """

    along: Literal["x", "y", "z"] | None = None
    origin: _Vector = (0, 0, 0)
    across: _Vector = (0, 0, 0)
    down: _Vector = (0, 0, 0)
    width: int = Field(default=1, ge=1, le=512)
    height: int = Field(default=1, ge=1, le=512)


class FrameHeader(Message):
    """Describes the bytes that follow it: one for each pixel, row by row.

    A volume has `y`. A viewer that asks for `cuts` of it gets those first, and then the `whole` or
    not.

    Byte 255 is an envelope of `peak`, each byte below is `step` dB less, and byte 0 is zero.
    `age` runs from the echoes' arrival to the sending of this message. `latency` runs from the
    echoes of the viewer's last finished frame to its asking for another. `processing` is the time
    that reconstruction took.
    """

    number: int
    revision: int
    x: Axis
    z: Axis
    peak: float
    step: float
    age: float
    processing: float
    latency: float | None = None
    maps: MapsHeader | None = None
    y: Axis | None = None
    cuts: tuple[Cut, ...] = ()
    whole: bool = True

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the whole image or volume."""
        return tuple(axis.count for axis in (self.z, self.y, self.x) if axis)


class Take(Message):
    """A recording as its station sees it.

    `n_frames` are safe on the station's disk, out of `wanted` if a number was set. It is `active`
    while it takes new frames. The ids are None for those who cannot see its study.
    """

    recording_id: str | None
    study_id: str | None
    active: bool
    n_frames: int
    lost_frames: int
    wanted: int | None
    message: str


class Recorder(Message):
    """What a station is keeping.

    `buffered` is how far back its ring buffer reaches, in s, and `take` its latest recording.
    `backlog` counts the bytes that it has yet to upload, and `fault` says why it cannot.
    """

    buffered: float = 0.0
    take: Take | None = None
    backlog: int = 0
    fault: str = ""

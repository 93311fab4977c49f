"""The JSON messages that stations, the server and viewers share. All values are in SI units."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, Field, computed_field, field_serializer, model_validator

from axicon._methods.aperture import MAX_F_NUMBER, Apodization
from axicon._methods.choice import Method
from axicon._model import as_meant
from axicon._motion.options import STEEPEST_GATE, Mode, Motion
from axicon._processing import Processing
from axicon_client._message import Message
from axicon_client._sequence import (
    MAX_PARTS,
    Capabilities,
    Chain,
    Coding,
    Gains,
    Numbers,
    Scheme,
    Sweep,
    Trigger,
)

API = "/api/v1"
SCANNER_ID = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$"

SCANNER_OFFLINE = "scanner_offline"
"""The `code` of a refusal by a scanner that is not running."""

NEXT = "next"
"""What a viewer sends to ask for one more frame."""

State = Literal["starting", "scanning", "stopped", "failed", "offline"]


_Metres = Annotated[float, Field(ge=-10, le=10)]


class Settings(Sweep):
    """What a scanner fires, and how one `part` of that is shown, down to `depth`.

    `motion` holds the mode and those options of a recipe that go with it, and `processing` those of
    compounding, harmonics and HYPR. Their ensemble and interleave overrule the part's own.
    """

    model_config = ConfigDict(extra="ignore")

    part: int = 0
    depth: float
    sound_speed: float
    method: Method
    f_number: float
    apodization: Apodization
    motion: Motion = Motion()
    processing: Processing = Processing()


class SettingsChange(Message):
    """The settings to change. Those left out stay as they are.

    `motion`, `processing` and `chain` are replaced whole. A new `scheme` brings its quickest
    `method`. That, a new `n_angles` or a new `angle_span` ends any list of angles or wavenumbers.
    """

    model_config = ConfigDict(extra="forbid", strict=True)

    scheme: Scheme | None = None
    n_angles: int | None = Field(default=None, ge=-1e9, le=1e9)
    angle_span: float | None = None
    angles: Numbers | None = None
    wavenumbers: Numbers | None = None
    coding: Coding | None = None
    ensemble: int | None = Field(default=None, ge=-1e9, le=1e9)
    interleave: int | None = Field(default=None, ge=1, le=1024)
    chain: Chain | None = None
    frequency: float | None = None
    cycles: float | None = None
    voltage: float | None = None
    pulse_interval: float | None = None
    record_depth: float | None = None
    time_gain: Gains | None = None
    trigger: Trigger | None = None
    trigger_delay: float | None = None
    ecg: bool | None = None
    part: int | None = Field(default=None, ge=0, lt=MAX_PARTS)
    depth: float | None = None
    sound_speed: float | None = None
    method: Method | None = None
    f_number: float | None = Field(default=None, ge=0, le=MAX_F_NUMBER)
    apodization: Apodization | None = None
    motion: Motion | None = None
    processing: Processing | None = None

    @model_validator(mode="before")
    @classmethod
    def _as_meant(cls, given: Any) -> Any:
        return as_meant(cls, given)

    def applied_to(self, settings: Settings) -> Settings:
        """Return `settings` with these changes."""
        changes = {name: value for name, value in self if value is not None}
        spacing = changes.keys() & {"scheme", "n_angles", "angle_span"}
        if any(changes[name] != getattr(settings, name) for name in spacing):
            changes = {"angles": (), "wavenumbers": ()} | changes
        if self.chain is not None:
            changes.setdefault("part", min(settings.part, len(self.chain)))
        return settings.model_copy(update=changes)


class Limits(Capabilities):
    """What a scanner can fire, and the range of the image's `depth` and `sound_speed`.

    `gate_angle` is the largest that its station takes, which for one of 0.1.0 is 85°.
    """

    depth: tuple[float, float]
    sound_speed: tuple[float, float]
    gate_angle: float = math.radians(85)


class Scanner(Message):
    """A scanner and its state.

    `message` says what is happening when the state is not "scanning". `angles` are the steering
    angles in use, in radians. `revision` rises with each change of settings. A scanner that is not
    `simulated` transmits only while someone has control. `ceiling` is the highest voltage allowed.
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
    simulated: bool = False
    ceiling: float | None = None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def gate_angle(self) -> float | None:
        """The gate's angle. In JSON, that in `settings` stops at ±85°: 0.1.0 refuses any more."""
        gate = self.settings.motion.gate if self.settings else None
        return gate.angle if gate else None

    @field_serializer("settings")
    def _for_old_clients(self, settings: Settings | None) -> Settings | None:
        if not settings or not (gate := settings.motion.gate) or abs(gate.angle) <= STEEPEST_GATE:
            return settings
        gate = gate.model_copy(update={"angle": math.copysign(math.radians(85), gate.angle)})
        return settings.model_copy(
            update={"motion": settings.motion.model_copy(update={"gate": gate})}
        )

    @model_validator(mode="before")
    @classmethod
    def _with_the_true_angle(cls, fields: Any) -> Any:
        match fields:
            case {
                "gate_angle": float(angle),
                "settings": {"motion": {"gate": dict(gate)}} as settings,
            }:
                motion = settings["motion"] | {"gate": gate | {"angle": angle}}
                return {**fields, "settings": settings | {"motion": motion}}
        return fields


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
    warnings: tuple[str, ...] = ()


class EcgHeader(Message):
    """The last seconds of the ECG: little-endian int16 `microvolts` in Base64, at these `times`."""

    times: Axis
    microvolts: str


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
    that reconstruction took. `time` is when the frame began, on the scanner's clock. With a `jpeg`
    size, so many bytes of JPEG stand for the pixels. `warnings` are about the image, and the maps
    have their own.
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
    time: float = 0.0
    ecg: EcgHeader | None = None
    jpeg: int | None = None
    warnings: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the whole image or volume."""
        return tuple(axis.count for axis in (self.z, self.y, self.x) if axis)


class Take(Message):
    """A recording as its station sees it.

    `n_frames` are safe on the station's disk, out of `wanted` if a number was set. It is `active`
    while it takes new frames. The ids are None for those who cannot see its study. Of a chain, it
    is the first part, and `later_parts` are the other parts' recordings.
    """

    recording_id: str | None
    study_id: str | None
    active: bool
    n_frames: int
    lost_frames: int
    wanted: int | None
    message: str
    later_parts: tuple[str, ...] = ()


class Recorder(Message):
    """What a station is keeping.

    `buffered` is how far back its ring buffer reaches, in s, and `take` its latest recording.
    `backlog` counts the bytes that it has yet to upload, and `fault` says why it cannot.
    `spool_fault` says why it cannot record.
    """

    buffered: float = 0.0
    take: Take | None = None
    backlog: int = 0
    fault: str = ""
    spool_fault: str = ""

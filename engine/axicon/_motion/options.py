"""What to map, and how. All values are in SI units."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from axicon._model import Metres, Model, Number, Whole
from axicon._quantities import POSITION

Mode = Literal[
    "bmode",
    "color",
    "power",
    "vector",
    "spectral",
    "tracking",
    "strain",
    "shear_wave",
    "functional",
]

MAX_ENSEMBLE = 1024
SIDEWAYS_MODES = ("vector", "tracking")
SHIFT_MODES = ("tracking", "strain")

_Position = Annotated[Number, Field(ge=POSITION.low, le=POSITION.high)]
_Length = Annotated[Metres, Field(gt=0, le=0.1)]
_Seconds = Annotated[Number, Field(gt=0)]
STEEPEST_GATE = math.radians(85) + 1e-9

_DOPPLER = {"clutter": None, "gate": None}
# Each mode's options and their defaults. Lengths are in wavelengths here.
_DEFAULTS: dict[str, dict[str, Any]] = {
    "bmode": {},
    "color": {"ensemble": 16, "window": 3, "threshold": 18.0, **_DOPPLER},
    "power": {"ensemble": 16, "window": 1, **_DOPPLER},
    "vector": {"ensemble": 16, "window": 4, "threshold": 18.0, "directions": None, **_DOPPLER},
    "spectral": {"ensemble": 32, **_DOPPLER},
    "tracking": {"ensemble": 2, "window": 6, "threshold": 35.0, "search": 3, "clutter": None},
    "strain": {"ensemble": 2, "window": 6, "threshold": 35.0, "search": 3},
    "shear_wave": {"ensemble": 64, "window": 6, "threshold": 35.0, "density": 1000.0},
    "functional": {"ensemble": 16, "window": 3, "stimulus": None, **_DOPPLER},
}
_REQUIRED = {"spectral": "gate", "functional": "stimulus"}
_SHORTEST = {"spectral": 4, "shear_wave": 8}


def options_of(mode: str) -> set[str]:
    """Return the names of the options that a mode takes."""
    return {"mode", *_DEFAULTS[mode], *(("step", "box") if mode != "bmode" else ())}


class Clutter(Model):
    """A filter that removes slow tissue from Doppler signals. Its `kind` alone may stand for it.

    Attributes
    ----------
    kind
        "polynomial" subtracts a fit over each ensemble. "highpass" is a Butterworth filter, whose
        state carries over from one ensemble to the next. "svd" drops the strongest components.
    order
        The polynomial's degree (default 2), or the high-pass filter's order (default 4).
    cutoff
        In Hz. The default is 2 % of the frame rate.
    rank
        How many components SVD drops. By default it drops the leading ones below `cutoff`.
    """

    kind: Literal["polynomial", "highpass", "svd"]
    order: Whole | None = Field(default=None, ge=0, le=8)
    cutoff: Number | None = Field(default=None, gt=0)
    rank: Whole | None = Field(default=None, ge=1, le=MAX_ENSEMBLE)

    @model_validator(mode="before")
    @classmethod
    def _from_kind(cls, value: object) -> object:
        return {"kind": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        foreign = {"polynomial": ("cutoff", "rank"), "highpass": ("rank",), "svd": ("order",)}
        for name in foreign[self.kind]:
            if getattr(self, name) is not None:
                raise ValueError(f"the {self.kind} filter has no {name}")
        if self.rank and self.cutoff:
            raise ValueError("give the svd filter a rank or a cutoff, not both")
        if self.kind == "highpass" and self.order == 0:
            raise ValueError("a high-pass filter's order is at least 1")
        return self

    def _completed(self) -> Self:
        order = {"polynomial": 2, "highpass": 4, "svd": None}[self.kind]
        return self.model_copy(update={"order": order if self.order is None else self.order})

    @property
    def _removed(self) -> int:
        """How many of an ensemble's degrees of freedom it takes, at least."""
        if self.kind == "svd":
            return self.rank or 1
        return (self._completed().order or 0) + (self.kind == "polynomial")


class Box(Model):
    """The part of the grid that is mapped, in m. A side that is left out is the grid's own."""

    x_min: _Position | None = None
    x_max: _Position | None = None
    z_min: _Position | None = None
    z_max: _Position | None = None


class Gate(Model):
    """A square of side `size` about (`x`, `z`), in m, whose spectrum and time course are given.

    `angle` is the direction of the flow through it, in radians from +z toward +x.
    """

    x: _Position
    z: _Position
    size: _Length = 1e-3
    angle: Number = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if abs(self.angle) > math.pi / 2 + 1e-6:
            raise ValueError("a gate's angle is within ±90° (±1.57 rad) of the z axis")
        return self


class Stimulus(Model):
    """When a stimulus was on, in s on the clock of the frame times.

    It is on for `duration` from `start`, and again every `period` if there is one. Add the
    response's delay to `start`. For any other shape, give `values` alone: one for each map.
    """

    start: Number = 0.0
    duration: _Seconds | None = None
    period: _Seconds | None = None
    values: tuple[Number, ...] | None = Field(default=None, min_length=3, max_length=100_000)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.duration is None) == (self.values is None):
            raise ValueError("a stimulus has either a duration or values")
        if self.values and (self.start or self.period):
            raise ValueError("a stimulus given as values has no start and no period")
        if self.period and self.duration and self.duration >= self.period:
            raise ValueError("a stimulus that lasts for its whole period is never off")
        return self


class Motion(Model):
    """A mode and its options. One that is left out takes the mode's default.

    Attributes
    ----------
    ensemble, step
        Frames in each map, and from one map's first to the next's. By default they are equal,
        but ensembles of tracking and strain share a frame, so that their shifts add up.
    window
        The full width at half height of the average around each point, in m.
    threshold
        Where the signal is more than this many dB below the map's strongest, the map is NaN.
    directions
        How many components a vector is solved from. The default suits the aperture.
    search
        The largest shift from frame to frame that tracking looks for, in m.
    density
        For Young's modulus, in kg/m³.
    """

    mode: Mode = "bmode"
    ensemble: Whole | None = Field(default=None, ge=2, le=MAX_ENSEMBLE)
    step: Whole | None = Field(default=None, ge=1, le=10**9)
    box: Box | None = None
    window: _Length | None = None
    threshold: Number | None = Field(default=None, gt=0, le=200)
    clutter: Clutter | None = None
    gate: Gate | None = None
    directions: Whole | None = Field(default=None, ge=2, le=32)
    search: _Length | None = None
    stimulus: Stimulus | None = None
    density: Number | None = Field(default=None, ge=100, le=25_000)

    @model_validator(mode="after")
    def _check(self) -> Self:
        taken = options_of(self.mode)
        for name in Motion.model_fields:
            if name not in taken and getattr(self, name) is not None:
                raise ValueError(f"the mode {self.mode!r} takes no {name}")
        if (needed := _REQUIRED.get(self.mode)) and getattr(self, needed) is None:
            raise ValueError(f"the mode {self.mode!r} needs a {needed}")
        if self.gate and abs(self.gate.angle) > STEEPEST_GATE and self.mode != "vector":
            raise ValueError(
                "a gate's angle is within ±85° (±1.48 rad) of the z axis. Flow across the beam has "
                'no Doppler shift, and needs the mode "vector"'
            )
        ensemble = self.ensemble or _DEFAULTS[self.mode].get("ensemble", 2)
        if ensemble < (shortest := _SHORTEST.get(self.mode, 2)):
            raise ValueError(f"the mode {self.mode!r} needs an ensemble of at least {shortest}")
        if self.clutter and ensemble < (shortest := self.clutter._removed + 3):
            raise ValueError(
                f"this {self.clutter.kind} filter leaves too little of an ensemble of {ensemble}. "
                f"Use at least {shortest} frames, or a lower order or rank"
            )
        return self

    def _with_defaults(self, wavelength: float, pitch: float = 0.0) -> Self:
        """Return the same with its mode's defaults spelt out."""
        # Sideways speed is measured at wavelengths above the pitch, which have coarser speckle.
        units = {
            "search": wavelength,
            "window": max(wavelength, pitch * (self.mode in SIDEWAYS_MODES)),
        }
        chosen = {
            name: default * units[name] if name in units else default
            for name, default in _DEFAULTS[self.mode].items()
            if getattr(self, name) is None
        }
        ensemble = self.ensemble or chosen.get("ensemble")
        # Shifts add up only if each ensemble begins with the last one's last frame.
        chosen["step"] = self.step or (ensemble and ensemble - (self.mode in SHIFT_MODES))
        chosen["clutter"] = self.clutter and self.clutter._completed()
        return self.model_copy(update=chosen)

    @property
    def _fewest_frames(self) -> int:
        """The shortest ensemble that the mode and its filter can work on."""
        return max(_SHORTEST.get(self.mode, 2), self.clutter._removed + 3 if self.clutter else 0)

    @property
    def _needs_timing(self) -> bool:
        in_hertz = self.clutter and (self.clutter.kind == "highpass" or self.clutter.cutoff)
        return bool(self.mode not in ("bmode", "power", "strain") or self.gate or in_hertz)

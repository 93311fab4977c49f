"""What a scanner is asked to fire, and what it is able to. All values are in SI units."""

import math
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, model_validator

from axicon._model import as_meant
from axicon_client._message import Message

Scheme = Literal["plane", "array_beams", "square_beams", "diverging", "focused", "recorded"]
Coding = Literal["plain", "inversion", "chirp", "golay"]
Trigger = Literal["free", "ecg", "external"]

MAX_PARTS = 8

Numbers = Annotated[tuple[float, ...], Field(max_length=1024, strict=False)]
Gains = Annotated[tuple[float, ...], Field(max_length=16, strict=False)]
_Count = Annotated[int, Field(ge=-1e9, le=1e9)]
_Range = tuple[float, float]


class Part(Message):
    """The waves of one frame, and the `ensemble` of such frames that is fired back to back.

    `n_angles` waves or beams lie evenly over `angle_span`, unless `angles` lists them or, for
    array beams, `wavenumbers` does, in rad/m. Focused beams are fired in `interleave` rounds.
    """

    model_config = ConfigDict(extra="forbid")

    scheme: Scheme = "plane"
    n_angles: _Count = 1
    angle_span: float = 0.0
    angles: Numbers = ()
    wavenumbers: Numbers = ()
    coding: Coding = "plain"
    ensemble: _Count = 1
    interleave: int = Field(default=1, ge=1, le=1024)

    @model_validator(mode="before")
    @classmethod
    def _as_meant(cls, given: Any) -> Any:
        return as_meant(cls, given)


Chain = Annotated[tuple[Part, ...], Field(max_length=MAX_PARTS - 1, strict=False)]


class Sweep(Part):
    """One pass of a scanner: this part, then each of its `chain`, with no pause.

    A pass begins `trigger_delay` after each `trigger`. The pulse has `cycles` at `frequency`, and
    each record reaches `record_depth`. `time_gain` is in dB, at even steps from the record's start
    to its end. `ecg` keeps the trace, as an ECG trigger does. None and () leave a value to the
    scanner.
    """

    chain: Chain = ()
    frequency: float | None = None
    cycles: float | None = None
    voltage: float | None = None
    pulse_interval: float | None = None
    record_depth: float | None = None
    time_gain: Gains = ()
    trigger: Trigger = "free"
    trigger_delay: float = 0.0
    ecg: bool = False

    @property
    def parts(self) -> tuple[Part, ...]:
        """Every part, in the order of firing."""
        return (Part(**{name: getattr(self, name) for name in Part.model_fields}), *self.chain)


class Capabilities(Message):
    """What a scanner can fire. A pair is a lowest and a highest value, and None is no control.

    Attributes
    ----------
    n_angles, angle_span, ensemble, schemes, codings
        For each part of a sweep.
    weights
        Each element is "on_off", or has one of two "signs" too, or has "any" amplitude.
    delay_step, max_delay
        Delays are rounded to the first, and may reach the second.
    n_samples, max_firings, max_parts
        For a record, and for a pass.
    max_duty_cycle
        A pulse's length, over the time to the next.
    memory, burst
        The bytes that a pass may fill, and whether the scanner can fill them with many passes.
    """

    n_angles: tuple[int, int] = (1, 128)
    angle_span: _Range = (0.0, math.pi / 2)
    ensemble: tuple[int, int] = (1, 1)
    schemes: tuple[Scheme, ...] = ("plane", "array_beams", "square_beams", "diverging", "focused")
    codings: tuple[Coding, ...] = ("plain",)
    weights: Literal["on_off", "signs", "any"] = "on_off"
    frequency: _Range | None = None
    cycles: _Range | None = None
    voltage: _Range | None = None
    pulse_interval: _Range | None = None
    time_gain: _Range | None = None
    record_depth: _Range | None = None
    delay_step: float = Field(default=0.0, ge=0)
    max_delay: float = 1e-3
    n_samples: tuple[int, int] = (16, 1_000_000)
    max_firings: int = 1024
    max_parts: int = Field(default=MAX_PARTS, ge=1, le=MAX_PARTS)
    max_duty_cycle: float = 0.01
    memory: int = 1_000_000_000
    burst: bool = False
    triggers: tuple[Trigger, ...] = ("free",)


class PartPlan(Message):
    """A part's transmits, or an even choice of them. An element that is off has no delay."""

    n_transmits: int
    frame_rate: float | None
    delays: tuple[tuple[float | None, ...], ...]
    weights: tuple[tuple[float, ...], ...]


class Plan(Message):
    """What a sweep would do. `refusal` says why it cannot be fired, if it cannot.

    `frame_rate` and `data_rate`, in bytes a second, are those with no pause between passes. A pass
    takes `duration` and `size` bytes, and `burst_frames` of the first part fit the memory.
    """

    refusal: str | None = None
    parts: tuple[PartPlan, ...] = ()
    frame_rate: float | None = None
    data_rate: float | None = None
    duration: float | None = None
    size: int = 0
    duty_cycle: float | None = None
    burst_frames: int = 0

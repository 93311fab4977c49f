"""What a bridge says."""

from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter

from axicon_client._message import Message
from axicon_client._sequence import Capabilities, Sweep

_Text = Annotated[str, Field(max_length=2000)]


class Hello(Message):
    """First of all. A Verasonics gives only its voltages, and its workspace as the payload."""

    type: Literal["hello"]
    name: _Text
    probe: dict[str, Any] = Field(default_factory=dict)
    capabilities: Capabilities = Capabilities()
    sweep: Sweep = Sweep()
    clock: float = 0.0
    window: int | None = Field(None, ge=2**16)
    assumptions: tuple[_Text, ...] = ()


class Done(Message):
    """The command `id` was carried out, or met a `refusal`. A load may correct its times."""

    type: Literal["done"]
    id: int
    refusal: _Text | None = None
    start_time: float | None = None
    pulse_interval: float | None = None


class Pass(Message):
    """The payload is a pass's samples. `number` counts from 0 at each start."""

    type: Literal["echoes"]
    number: int = Field(ge=0, lt=2**40)
    time: float | None = None
    ecg: tuple[tuple[float, float], ...] = ()


class Fault(Message):
    """The bridge has turned the high voltage off, and is leaving."""

    type: Literal["fault"]
    message: _Text


class Ping(Message):
    type: Literal["ping"]


Said = Hello | Done | Pass | Fault | Ping
SAID: TypeAdapter[Said] = TypeAdapter(Annotated[Said, Field(discriminator="type")])

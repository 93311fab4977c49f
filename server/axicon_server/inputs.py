"""The kinds of value that requests carry."""

import re
import unicodedata
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    model_validator,
)

from axicon import InputError
from axicon._model import Number, as_meant

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Input(BaseModel):
    """A body or a query. A misspelt field is refused, and never ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _as_meant(cls, given: Any) -> Any:
        return as_meant(cls, given)


def _text(value: str) -> str:
    if control := _CONTROL.search(value := value.replace("\r\n", "\n")):
        raise ValueError(f"it holds the control character {control[0]!r}")
    return value


def _line(value: str) -> str:
    return " ".join(_text(value).split())


def _tag(value: str) -> str:
    if "," in value:
        raise ValueError("a tag holds no comma")
    return unicodedata.normalize("NFC", _line(value)).lower()


def _name(value: str) -> str:
    if not (name := _line(value)).isprintable() or not name.strip(".") or name.startswith("("):
        raise ValueError("a name is visible text, and does not start with a bracket")
    return name


def _sized(longest: int, shortest: int = 1) -> StringConstraints:
    return StringConstraints(strip_whitespace=True, min_length=shortest, max_length=longest)


Title = Annotated[str, _sized(255), AfterValidator(_line)]
Tag = Annotated[str, _sized(50), AfterValidator(_tag)]
Name = Annotated[str, _sized(64), AfterValidator(_name)]
Days = Annotated[Number, Field(gt=0, le=3650)]
Prose = Annotated[str, _sized(10_000), AfterValidator(_text)]
Phrase = Annotated[str, _sized(200, 0), AfterValidator(_line)]
Index = Annotated[int, Field(ge=0, lt=2**62)]


class FrameRange(Input):
    """Frames from `start` up to `stop`, which is left out. By default it is all of them."""

    start: Index = 0
    stop: Index | None = None
    step: Annotated[Index, Field(ge=1)] = 1

    def within(self, n_frames: int, what: str) -> range:
        """Return the frames, unless any of them is not there."""
        stop = n_frames if self.stop is None else self.stop
        if n_frames == 0:
            raise InputError(f"The {what} has no frames.")
        if self.start >= n_frames or stop > n_frames:
            name, value = ("start", self.start) if self.start >= n_frames else ("stop", stop)
            raise InputError(
                f"{name} is {value}, out of bounds: the {what} has frames 0 to {n_frames - 1}."
            )
        if stop <= self.start:
            raise InputError(f"stop is {stop}, and must be above start, which is {self.start}.")
        return range(self.start, stop, self.step)

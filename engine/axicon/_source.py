"""Which echoes a result came from: a name, a SHA-256, and how they were read."""

from pathlib import PureWindowsPath
from typing import Annotated, Any, Literal, Protocol, Self

from pydantic import ConfigDict, Field, field_validator

from axicon._model import Model

_Index = Annotated[int, Field(ge=0, lt=2**62)]
Span = tuple[_Index, _Index, Annotated[_Index, Field(ge=1)]]
"""The start, stop and step of a range."""


class Source(Model):
    """Echoes, as an export names them.

    Attributes
    ----------
    sha256
        Of the file or, for a recording that is no file, of the bytes of the `samples` of `frames`.
        It is None if the echoes had changed or gone before it was taken.
    options
        The values that were given for the file, as keywords of `load`. None if they are unknown.
    frames
        Those that were used. None is all.
    """

    model_config = ConfigDict(extra="ignore")

    name: str
    sha256: str | None = Field(pattern=r"^[0-9a-f]{64}$")
    hashed: Literal["file", "samples"] = "file"
    options: dict[str, Any] | None = None
    frames: Span | None = None

    @field_validator("name")
    @classmethod
    def _without_folders(cls, name: str) -> str:
        return PureWindowsPath(name).name if {"/", "\\"} & set(name) else name

    def described(self) -> Self:
        return self

    def of_frames(self, frames: Span) -> Self:
        return self.model_copy(update={"frames": frames})


class Traceable(Protocol):
    """A `Source`, or what can give one when an export needs it."""

    def described(self) -> Source: ...

    def of_frames(self, frames: Span) -> Self: ...


def span_of(rows: range) -> Span:
    return rows.start, rows.stop, rows.step

"""What a user says of a file, in keywords or in a small TOML or JSON file beside it."""

import contextlib
import numbers
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PrivateAttr, field_validator

from axicon._errors import FileError, InputError, MissingParameterError
from axicon._formats.description_files import (
    OCTAVE,
    fields_in,
    find_beside,
    is_description,
    read_bytes,
    refuse_groups,
)
from axicon._formats.probes import ProbeName
from axicon._model import Model, Number, Whole
from axicon._quantities import vector
from axicon._text.characters import plain, quoted
from axicon._text.documents import each_once, with_plain_names
from axicon._text.numbers import number_list, point_list, shape_list

__all__ = ["AXES", "OCTAVE", "Description", "TimeZero", "describe", "parse"]

TimeZero = Literal["first_element", "center"]
AXES = ("frame", "transmit", "firing", "sender", "board", "element", "sample", "iq")

_Text = Annotated[str, Field(min_length=1, max_length=255)]
_Angles = Annotated[list[float], Field(max_length=4096)]
_Point = Annotated[list[Number], Field(min_length=2, max_length=3)]
_Sources = Annotated[list[_Point], Field(min_length=1, max_length=4096)]


def _is_unset(value: object) -> bool:
    return value is None


class Description(Model):
    """Values that a file lacks or has wrong, in SI units. `axicon.load` explains each."""

    sampling_frequency: Number | None = None
    center_frequency: Number | None = None
    demodulation_frequency: Number | None = None
    probe: ProbeName | None = None
    pitch: Number | None = None
    radius: Number | None = None
    sound_speed: Number | None = None
    start_time: Number | None = None
    time_shift: Number | None = None
    pulse_interval: Number | None = None
    angles: _Angles | None = None
    focus: Number | None = None
    flip_steering: bool | None = None
    conjugate: bool | None = None
    variable: _Text | None = None
    axes: _Text | None = None
    dtype: _Text | None = None
    shape: Annotated[list[Whole], Field(min_length=2, max_length=5)] | None = None
    offset: Annotated[Whole, Field(ge=0)] | None = None
    # The client of 0.1.0 refuses a field that it does not know, so these are written only if set.
    time_zero: TimeZero | None = Field(default=None, exclude_if=_is_unset)
    sources: _Sources | None = Field(default=None, exclude_if=_is_unset)
    steering_speed: Number | None = Field(default=None, exclude_if=_is_unset)
    transpose_delays: bool | None = Field(default=None, exclude_if=_is_unset)

    _notes: tuple[str, ...] = PrivateAttr(default=())
    """Sentences on a description file that was empty, or was passed over."""

    @contextlib.contextmanager
    def _with_notes_on_errors(self) -> Iterator[None]:
        """Name an empty or unused description first, if the file then lacks a value."""
        try:
            yield
        except MissingParameterError as error:
            if not self._notes:
                raise
            cause = " ".join((*self._notes, error.cause))
            raise MissingParameterError(cause, error.keyword) from None

    @field_validator("sources", mode="before")
    @classmethod
    def _as_points(cls, sources: Any) -> Any:
        """A query has each point as one text, "x,z"."""
        if isinstance(sources, np.ndarray):
            sources = sources.tolist()
        if isinstance(sources, str):
            return point_list("sources", sources)
        if not isinstance(sources, list | tuple) or not sources:
            return sources
        if all(isinstance(part, str) for part in sources):
            return point_list("sources", ";".join(sources))
        return [sources] if all(isinstance(part, numbers.Real) for part in sources) else sources

    @field_validator("angles", mode="before")
    @classmethod
    def _as_a_row(cls, angles: Any) -> Any:
        return None if angles is None else _row("angles", angles)

    @field_validator("shape", mode="before")
    @classmethod
    def _as_lengths(cls, shape: Any) -> Any:
        match shape:
            case str(text) | [str(text)]:
                return shape_list("shape", text)
        return shape

    @field_validator("start_time", mode="before")
    @classmethod
    def _one_time(cls, time: Any) -> Any:
        if _count_values(time) > 1:
            raise ValueError(
                "it must be one number, for all transmits. If the times differ because each "
                "transmit's clock starts as it passes the array's centre, give the time on that "
                'clock, and time_zero = "center" (--time-zero center)'
            )
        return time

    @field_validator("axes", mode="before")
    @classmethod
    def _as_names(cls, axes: Any) -> Any:
        if not isinstance(axes, str | list | tuple):
            return axes
        names = [word.removesuffix("s") for word in re.findall(r"\w+", plain(str(axes)).lower())]
        names = ["element" if name == "channel" else name for name in names]
        # Channels that are split over boards may have two axes of that name.
        is_split = names.count("element") == 2 and "board" not in names
        repeats = len(names) - len(set(names)) - is_split
        if not {"element", "sample"} <= set(names) <= set(AXES) or repeats:
            raise ValueError(f"name element, sample and any other of {', '.join(AXES)}, once each")
        if len({"transmit", "firing", "sender"} & set(names)) > 1 or {"firing", "frame"} <= {
            *names
        }:
            raise ValueError(
                "give one of transmit, sender and firing, which runs on through frames"
            )
        return ",".join(names)

    @field_validator("dtype")
    @classmethod
    def _a_number_type(cls, name: str | None) -> str | None:
        if name is None:
            return None
        name = plain(name).strip().lower()
        name = {"single": "float32", "double": "float64"}.get(name, name)
        sized = re.fullmatch(r"u?int(8|16|32|64)|float(32|64)|complex(64|128)", name)
        if not (sized or re.fullmatch(r"[<>]?([iu][1248]|f[48]|c8|c16)", name)):
            raise ValueError(
                "give a type such as int16, float32 or complex64, or >i2 for big-endian"
            )
        return name


_KNOWN = {"file", "degrees", *Description.model_fields}


def describe(path: Path, keywords: Mapping[str, Any]) -> tuple[Path, Description]:
    """Return the file of echoes and all that is said of it. Keywords outrank a description.

    `path` may itself be a description, which names its `file`.
    """
    given = {name: value for name, value in keywords.items() if value is not None}
    named = given.pop("description", None)
    source: Path | None = None
    notes: list[str] = []
    if is_description(path, _KNOWN):
        source, fields = path, _read(path)
        path, place = _file_named(path, fields), source.name
    elif isinstance(named, Mapping):
        fields = _in_radians(named, "The description")
    else:
        source, notes = (Path(named), []) if named else find_beside(path, _KNOWN)
        fields = _read(source) if source else {}
        place = f"{source and source.name}{'' if named else f', beside {path.name}'}"
        if source and not fields:
            notes.insert(0, _is_empty(source))
    fields.pop("file", None)
    try:
        described = Description(**fields | given)
    except InputError as error:
        if not source:
            raise
        Description(**given)  # A wrong keyword is not the description's fault.
        raise InputError(f"{error} That is in {place}.") from None
    described._notes = tuple(notes)
    return path, described


def parse(data: bytes, name: str) -> dict[str, Any]:
    """Return a description's fields, which are not yet checked."""
    fields = fields_in(data, name)
    refuse_groups(fields, data, name)
    return _in_radians(fields, name)


def _read(path: Path) -> dict[str, Any]:
    return parse(read_bytes(path), path.name)


def _is_empty(path: Path) -> str:
    return f"The description {path.name} is empty, or has only comments."


def _file_named(path: Path, fields: Mapping[str, Any]) -> Path:
    name = fields.get("file")
    if isinstance(name, str) and re.fullmatch(r"[^/\\:\0]*[^/\\:\0.]", name):
        return path.with_name(name)
    if not fields:
        raise FileError(f"{_is_empty(path)} Fill it in, or open the echoes themselves.")
    advice = "Add" if name is None else f"It has {quoted(name)}. Give the name alone, as in"
    raise FileError(
        f'{path.name} names no file beside it. {advice} file = "scan.bin", '
        "or open the echoes themselves."
    )


def _in_radians(fields: Mapping[str, Any], name: str) -> dict[str, Any]:
    """Return the fields under their plain names, with any `degrees` as `angles`."""
    try:
        tidy = with_plain_names(fields)
        if "degrees" in tidy:
            radians = np.radians(_row("degrees", tidy.pop("degrees")))
            tidy = each_once([*tidy.items(), ("angles", radians.tolist())])
    except ValueError as error:
        raise FileError(f"{name} cannot be used: {str(error).rstrip('.')}.") from error
    return tidy


def _row(name: str, values: Any) -> list[float]:
    """Return angles that are given as numbers, as texts, or as one text."""
    if isinstance(values, list | tuple) and values and all(isinstance(v, str) for v in values):
        values = " ".join(values)
    if isinstance(values, str):
        return number_list(name, values.replace("°", "") if name == "degrees" else values)
    try:
        return list(vector(name, values).tolist())
    except (InputError, OverflowError) as error:
        if isinstance(error, InputError) and not error.__cause__:
            raise
        raise InputError(f"{name} is {quoted(values)}, but must be a list of numbers.") from None


def _count_values(value: Any) -> int:
    if isinstance(value, str):
        with contextlib.suppress(InputError):
            return len(number_list("", value))
    if isinstance(value, np.ndarray):
        return value.size
    return len(value) if isinstance(value, list | tuple) else 1

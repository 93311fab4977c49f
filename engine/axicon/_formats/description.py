"""What a user says of a file, in keywords or in a small TOML or JSON file beside it."""

import codecs
import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from axicon._errors import FileError, InputError
from axicon._formats.probes import ProbeName, spelt
from axicon._model import Model, Number, Whole, each_once
from axicon._quantities import vector

TimeZero = Literal["first_element", "center"]
AXES = ("frame", "transmit", "firing", "sender", "board", "element", "sample", "iq")
MAX_SIZE = 1_000_000
OCTAVE = (b"# Created by Octave", b"Octave-1-")
"""How Octave's own files begin. Its text would pass for TOML."""

_SUFFIXES = (".toml", ".json", ".TOML", ".JSON")
_ALSO_IN_RECIPES = {"sound_speed", "pulse_interval"}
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
    probe: Annotated[ProbeName, BeforeValidator(spelt)] | None = None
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

    @field_validator("sources", mode="before")
    @classmethod
    def _as_points(cls, sources: Any) -> Any:
        """A query has each point as one text, "x,z"."""
        if isinstance(sources, np.ndarray):
            sources = sources.tolist()
        if not isinstance(sources, list | tuple):
            return sources
        if sources and all(isinstance(part, int | float) for part in sources):
            return [sources]
        return [point.split(",") if isinstance(point, str) else point for point in sources]

    @field_validator("angles", mode="before")
    @classmethod
    def _as_a_row(cls, angles: Any) -> Any:
        return None if angles is None else vector("angles", angles).tolist()

    @field_validator("axes", mode="before")
    @classmethod
    def _as_names(cls, axes: Any) -> Any:
        if not isinstance(axes, str | list | tuple):
            return axes
        names = [word.removesuffix("s") for word in re.findall(r"\w+", str(axes).lower())]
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
        name = {"single": "float32", "double": "float64"}.get(name.lower(), name.lower())
        sized = re.fullmatch(r"u?int(8|16|32|64)|float(32|64)|complex(64|128)", name)
        if not (sized or re.fullmatch(r"[<>]?([iu][1248]|f[48]|c8|c16)", name)):
            raise ValueError(
                "give a type such as int16, float32 or complex64, or >i2 for big-endian"
            )
        return name


def describe(path: Path, keywords: Mapping[str, Any]) -> tuple[Path, Description]:
    """Return the file of echoes and all that is said of it. Keywords outrank a description.

    `path` may itself be a description, which names its `file`.
    """
    description = (given := {k: v for k, v in keywords.items() if v is not None}).pop(
        "description", None
    )
    found = None
    if _is_description(path):
        fields = _read(path)
        name = fields.get("file")
        if not isinstance(name, str) or not re.fullmatch(r"[^/\\:\0]*[^/\\:\0.]", name):
            raise FileError(
                f'{path.name} names no file beside it. Add file = "scan.bin", '
                "or open the echoes themselves."
            )
        path = path.with_name(name)
    elif isinstance(description, Mapping):
        fields = _tidy(description, "The description")
    else:
        fields = _read(Path(found)) if (found := description or _beside(path)) else {}
    fields.pop("file", None)
    try:
        return path, Description(**fields | given)
    except InputError as error:
        if description or not found:
            raise
        Description(**given)
        raise InputError(f"{error} That is in {Path(found).name}, beside {path.name}.") from None


def parse(data: bytes, name: str) -> dict[str, Any]:
    """Return a description's fields, which are not yet checked."""
    try:
        if len(data) > MAX_SIZE:
            raise ValueError("it is over 1 MB")
        text = _decode(data)
        if text.lstrip().startswith("{"):
            return _tidy(json.loads(text, object_pairs_hook=each_once), name)
        return _tidy(tomllib.loads(text), name)
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise FileError(f"{name} is not a TOML or JSON description: {error}.") from error


def _read(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            return parse(file.read(MAX_SIZE + 1), path.name)
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from error


def _decode(data: bytes) -> str:
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:  # A µ in a comment, from an old Windows editor.
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    return "\n".join(text.splitlines())


def _tidy(fields: Mapping[str, Any], name: str) -> dict[str, Any]:
    pairs = [
        (re.sub(r"[ -]", "_", str(key).strip().lower()).replace("centre", "center"), value)
        for key, value in fields.items()
    ]
    try:
        tidy: dict[str, Any] = each_once(pairs)
        if "degrees" in tidy:
            radians = np.radians(vector("degrees", tidy.pop("degrees")))
            tidy = each_once([*tidy.items(), ("angles", radians.tolist())])
    except ValueError as error:
        raise FileError(f"{name} is no good description: {str(error).rstrip('.')}.") from error
    return tidy


def _is_description(path: Path) -> bool:
    """Say whether a file is small and begins as TOML or JSON does."""
    if not path.is_file() or path.stat().st_size > MAX_SIZE:
        return False
    with path.open("rb") as file:
        start = _decode(data := file.read(400))
    printable = "".join(start.split()).isprintable() and not data.startswith(OCTAVE)
    return printable and bool(re.match(r"\s*(#|\{\s*\"|\"?[\w-]+\"?\s*=)", start))


def _beside(path: Path) -> Path | None:
    """Return scan.bin.toml or scan.toml, or the same in JSON, unless it is about something else."""
    names = (stem + suffix for stem in (path.name, path.stem) for suffix in _SUFFIXES)
    for other in (path.parent / name for name in names):
        if other != path and other.is_file() and other.stat().st_size <= MAX_SIZE:
            keys, known = set(_read(other)), {"file", *Description.model_fields}
            if keys <= known or (keys & known) - _ALSO_IN_RECIPES:
                return other
    return None

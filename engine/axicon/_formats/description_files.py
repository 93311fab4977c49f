"""Reading a description, and finding the one that lies beside a file of echoes."""

import os
import re
from collections.abc import Iterator, Mapping, Set
from pathlib import Path
from typing import Any

from axicon._errors import FileError
from axicon._motion.options import Motion
from axicon._processing import Processing
from axicon._text.characters import plain, quoted
from axicon._text.choices import nearest_field
from axicon._text.documents import MAX_SIZE, decode, read_fields, with_plain_names

OCTAVE = (b"# Created by Octave", b"Octave-1-")
"""How Octave's own files begin. Its text would pass for TOML."""

ALSO_IN_RECIPES = {"sound_speed", "pulse_interval"}
ONLY_IN_RECIPES = {
    *Motion.model_fields,
    *Processing.model_fields,
    *("method", "grid", "f_number", "apodization", "band"),
}

_SUFFIXES = (".toml", ".json", ".TOML", ".JSON")
_ADDED_BY_EDITORS = (".txt", ".rtf", ".docx")


def fields_in(data: bytes, name: str) -> dict[str, Any]:
    """Return the fields in a description's bytes, which are not yet checked."""
    try:
        return with_plain_names(read_fields(data) or {})
    except ValueError as error:
        cause = str(error) if str(error).endswith("?") else f"{error}."
        raise FileError(f"{name} is not a TOML or JSON description: {cause}") from error


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(MAX_SIZE + 1)
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from error


def refuse_groups(fields: Mapping[str, Any], data: bytes, name: str) -> None:
    """Refuse a TOML [table] or an inner JSON object, which no field of a description is."""
    for group, value in fields.items():
        if isinstance(value, Mapping):
            lines = enumerate(decode(data).lower().splitlines(), 1)
            heading = next((n for n, line in lines if f"[{group}]" in line.replace(" ", "")), None)
            raise FileError(
                f"Line {heading} of {name} has the heading {quoted(f'[{group}]')}. A description "
                "has no headings, so delete that line."
                if heading
                else f"{name} has a group of values under {quoted(group)}. A description has no "
                "groups, so give each value at the top level."
            )


def is_description(path: Path, known: Set[str]) -> bool:
    """Say whether a file that was given to be opened is a description, and not echoes."""
    if not path.is_file() or path.stat().st_size > MAX_SIZE:
        return False
    with path.open("rb") as file:
        start = decode(data := file.read(400)).removesuffix("\x1a")
    if data.startswith(OCTAVE) or not "".join(plain(start).split()).isprintable():
        return False
    begins_as_one = start.isascii() and re.match(r'\s*(#|\{\s*"|"?[\w-]+"?\s*=|\{\\rtf)', start)
    if path.suffix in _SUFFIXES or begins_as_one:
        return True
    try:
        return bool(fields_in(read_bytes(path), path.name).keys() & known)
    except FileError:
        return False


def find_beside(path: Path, known: Set[str]) -> tuple[Path | None, list[str]]:
    """Return scan.bin.toml or scan.toml, or the same in JSON, unless it is about something else.

    The notes name any other file that is plainly meant as the description, and is not used.
    """
    found: Path | None = None
    notes: list[str] = []
    seen: list[Path] = []
    for other in _candidates(path, _SUFFIXES):
        if any(other.samefile(earlier) for earlier in seen):  # The disk ignores letter case.
            continue
        seen.append(other)
        try:
            fields = fields_in(read_bytes(other), other.name)
        except FileError:
            if not found:
                raise
            continue
        if fields.keys() <= known or (fields.keys() & known) - ALSO_IN_RECIPES:
            if found and fields:
                notes.append(f"{other.name} was not used, since {found.name} comes first.")
            found = found or other
        elif cause := _why_unused(fields, known):
            notes.append(f"{other.name} was not used as the description of {path.name}: {cause}")
    if not found:
        misnamed = tuple(a + b for a in _SUFFIXES[:2] for b in _ADDED_BY_EDITORS)
        notes += [
            f"{other.name} was not used as the description of {path.name}. Save it as plain text "
            f"with the name {other.stem}."
            for other in _candidates(path, misnamed)
        ]
    return found, notes


def _candidates(path: Path, suffixes: tuple[str, ...]) -> Iterator[Path]:
    for name in (stem + suffix for stem in (path.name, path.stem) for suffix in suffixes):
        other = path.parent / name
        # Not `is_file`, which raises an error for a name that the suffix makes too long.
        if other != path and os.path.isfile(other) and other.stat().st_size <= MAX_SIZE:
            yield other


def _why_unused(fields: Mapping[str, Any], known: Set[str]) -> str | None:
    """Return what spoils a description, or None for a recipe or another program's file."""
    if fields.keys() & {"axicon_version", *ONLY_IN_RECIPES}:
        return None
    for name, value in fields.items():
        if isinstance(value, Mapping) and any(str(key).lower() in known for key in value):
            return (
                f"its values are under the heading {quoted(name)}. Give them at the top level, "
                "with no heading."
            )
    meant = {name: nearest_field(name, known) for name in fields if name not in known}
    slips = [name for name in meant if meant[name]]
    if slips and (fields.keys() & known or 2 * len(slips) >= len(fields)):
        return f"there is no field called {quoted(slips[0])}. Did you mean {meant[slips[0]]!r}?"
    if fields.keys() & known:
        return f"there is no field called {quoted(next(iter(meant)))}. Correct it or delete it."
    return None

"""Reading a recipe from a TOML or JSON file, or from an export."""

import json
from pathlib import Path
from typing import Any

from axicon._errors import FileError, InputError
from axicon._formats.frames import as_damage
from axicon._formats.provenance.containers import Finder, finder_for
from axicon._formats.provenance.record import Provenance
from axicon._text.documents import MAX_SIZE, decode, read_fields, with_plain_names


def read_recipe(path: Path) -> tuple[dict[str, Any], Provenance | None]:
    """Return a recipe's fields, which are not yet checked, and the export's record if it is one."""
    try:
        with path.open("rb") as file:
            start = file.read(MAX_SIZE + 1)
    except OSError as error:
        raise FileError(f"Cannot read the recipe {path}: {error.strerror}.") from error
    if find := finder_for(start):
        fields = _in_export(path, find)
    elif "axicon_version" not in (fields := _in_text(path, start)):
        return fields, None
    try:
        record = Provenance(**fields)
    except InputError as error:
        raise FileError(f"The provenance in {path.name} is damaged. {error}") from None
    if record.recipe is None:
        raise FileError(
            f"{path.name} holds no recipe: it is channel data, or an image that did not come "
            "straight from reconstruct, map_motion, vector_flow or Recipe.run."
        )
    return record.recipe, record


def _in_export(path: Path, find: Finder) -> dict[str, Any]:
    with as_damage(path.name):
        records = [dict(json.loads(text)) for text in find(path)]
    if not records:
        raise FileError(
            f"{path.name} holds no recipe. Images that Axicon 0.2.0 or later exported have one, "
            "unless another program has saved them since."
        )
    if any(record.get("recipe") != records[0].get("recipe") for record in records):
        raise FileError(f"{path.name} holds several recipes. Export the one result that you want.")
    if any(record.get("source") != records[0].get("source") for record in records):
        raise FileError(f"{path.name} has several sources. Export the one result that you want.")
    return records[0]


def _in_text(path: Path, data: bytes) -> dict[str, Any]:
    try:
        if (fields := read_fields(data)) and "axicon_version" not in fields:
            fields = {
                name: with_plain_names(value) if isinstance(value, dict) else value
                for name, value in with_plain_names(fields).items()
            }
    except ValueError as error:
        form = "JSON" if decode(data).lstrip().startswith("{") else "TOML or JSON"
        cause = str(error) if str(error).endswith("?") else f"{error}."
        raise FileError(f"{path} is not a {form} recipe: {cause}") from error
    if fields is None:
        raise FileError(
            f"The recipe {path} is empty, or has only comments. Give it a field, as in "
            '{"mode": "bmode"}.'
        )
    return fields

"""Reading a recipe from a JSON file, or from an export."""

import json
from pathlib import Path
from typing import Any

from axicon._errors import FileError, InputError
from axicon._formats.frames import as_damage
from axicon._formats.provenance.containers import Finder, finder_for
from axicon._formats.provenance.record import Provenance
from axicon._model import each_once

_MAX_JSON_SIZE = 1_000_000


def read_recipe(path: Path) -> tuple[dict[str, Any], Provenance | None]:
    """Return a recipe's fields, which are not yet checked, and the export's record if it is one."""
    try:
        with path.open("rb") as file:
            start = file.read(_MAX_JSON_SIZE + 1)
    except OSError as error:
        raise FileError(f"Cannot read the recipe {path}: {error.strerror}.") from error
    if find := finder_for(start):
        fields = _in_export(path, find)
    elif "axicon_version" not in (fields := _in_json(path, start)):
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


def _in_json(path: Path, text: bytes) -> dict[str, Any]:
    try:
        if len(text) > _MAX_JSON_SIZE:
            raise ValueError("it is over 1 MB")
        fields = json.loads(text, object_pairs_hook=each_once)
    except (ValueError, RecursionError) as error:
        raise FileError(f"{path} is not a JSON recipe: {error}.") from error
    if not isinstance(fields, dict):
        raise FileError(f'{path} must hold one JSON object, such as {{"mode": "bmode"}}.')
    return fields

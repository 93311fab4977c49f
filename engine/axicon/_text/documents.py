"""The one reader of descriptions and recipes: from a file's bytes to its fields."""

import codecs
import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from axicon._text.characters import plain, quoted
from axicon._text.choices import american
from axicon._text.syntax import parse_loosely

MAX_SIZE = 1_000_000

_SAVE_AS_TEXT = "Save it as plain text"
_OTHER_FORMATS = {
    b"{\\rtf": f"it is rich text (RTF). {_SAVE_AS_TEXT}; in TextEdit, use Make Plain Text",
    b"PK\x03\x04": f"it is a Word, Excel or other zipped document. {_SAVE_AS_TEXT}",
    b"\xd0\xcf\x11\xe0": f"it is a Word or Excel document. {_SAVE_AS_TEXT}",
    b"%PDF-": f"it is a PDF. {_SAVE_AS_TEXT}",
    b"MATLAB ": "it is a MATLAB data file, not text",
}


def read_fields(data: bytes) -> dict[str, Any] | None:
    """Return the fields of TOML or JSON, or None if there is nothing but spaces and comments.

    A `ValueError` gives the cause, and the line if there is one, as the end of a sentence.
    """
    if len(data) > MAX_SIZE:
        raise ValueError("it is over 1 MB")
    for start, cause in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise ValueError(cause)
    text = decode(data)
    # What the standard parsers take keeps their meaning. Ours also explains what they refuse.
    try:
        if text.lstrip().startswith("{"):
            return dict(json.loads(text, object_pairs_hook=each_once))
        return tomllib.loads("\n".join(text.splitlines())) or None
    except (ValueError, RecursionError):
        text = "\n".join(text.rstrip("\0\x1a").splitlines())
    if re.search(r"[\x00-\x08\x0e-\x1f]", text):
        raise ValueError(f"it is not text. {_SAVE_AS_TEXT}")
    if text.lstrip().startswith("<"):
        raise ValueError(f"it is a web page or XML. {_SAVE_AS_TEXT}")
    return parse_loosely(text)


def decode(data: bytes) -> str:
    """Return text that is in UTF-8, UTF-16, UTF-32 or Windows's Western code page."""
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:  # A µ or a curly quote, from an old Windows editor.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    return text.removeprefix("ï»¿")


def with_plain_names(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Return the same values, with a name such as "Centre Frequency" as center_frequency."""
    return each_once(
        (american(re.sub(r"[ -]", "_", plain(str(name)).strip().lower())), value)
        for name, value in fields.items()
    )


def each_once(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Return the fields of a JSON object, unless one is given twice."""
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"it gives {quoted(name)} twice")
        fields[name] = value
    return fields

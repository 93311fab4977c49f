"""Saying in plain words which field is wrong, with which value, and what is allowed."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from axicon._errors import InputError
from axicon._quantities import FREQUENCY, INTERVAL, POSITION, SOUND_SPEED
from axicon._text.annotations import Accepted, fields_of
from axicon._text.characters import quoted
from axicon._text.choices import did_you_mean, nearest_field, one_of
from axicon._text.numbers import number_advice

Fault = Mapping[str, Any]
"""One of the entries of a pydantic error."""

_Path = tuple[str | int, ...]
_MOST_SENTENCES = 8

# What a value must be, by the start of pydantic's name for the fault.
_KINDS = {
    "float_": "a number",
    "finite_number": "a finite number",
    "int_parsing_size": "a smaller number",
    "int_": "a whole number",
    "bool_": "true or false",
    "string_unicode": "text with no broken characters",
    "string_": "text",
    "bytes_": "text",
    "base64_": "text in Base64",
    "list_": "a list",
    "tuple_": "a list",
    "set_": "a list",
    "dict_": "a group of named fields",
    "model_": "a group of named fields",
    "invalid_key": "a name in text",
    "date_": "a date, written as 2025-12-31",
    "datetime_": "a date and time, written as 2025-12-31T14:30:00Z",
    "timezone_aware": "a time with its zone, written as 2025-12-31T14:30:00Z",
    "json_": "valid JSON",
    "none_": "left out",
}
_COMPARISONS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_RANGED = {(q.low, q.high): q for q in (FREQUENCY, INTERVAL, POSITION, SOUND_SPEED)}
# pydantic puts the name of a union's branch into the path, as if it were a field.
_BRANCH = re.compile(r".*\[.*|constrained-\w+|int|float|str|bool|[A-Z][a-z]\w*", re.DOTALL)


def explain(
    faults: Iterable[Fault], *, quoting: bool = True, model: type[BaseModel] | None = None
) -> str:
    """Return pydantic's faults as sentences. Unless `quoting`, they give no value away.

    With the `model` that was checked, they give whole ranges, and the fields that may be meant.
    """
    by_path: dict[_Path, list[Fault]] = {}
    for fault in faults:
        path = _path(fault)
        if fault["type"] == "missing" and path and isinstance(path[-1], int):
            path, fault = path[:-1], {**fault, "type": "too_few"}
        by_path.setdefault(path, []).append(fault)
    # A list with a bad item is also reported as too short, and a union for each other branch.
    parents = {path[:n] for path in by_path for n in range(len(path))}
    paths = [path for path in by_path if path not in parents]
    sentences = [_sentence(p, by_path[p], model, quoting) for p in paths[:_MOST_SENTENCES]]
    if (n_more := len(paths) - _MOST_SENTENCES) > 0:
        sentences.append(f"{n_more} more {'is' if n_more == 1 else 'are'} wrong.")
    return " ".join(dict.fromkeys(sentences))


def _path(fault: Fault) -> _Path:
    parts = tuple(fault["loc"])
    typed = parts[-1:] if fault["type"] in ("extra_forbidden", "invalid_key") else ()
    known = parts[: len(parts) - len(typed)]
    return (*(part for part in known if not _BRANCH.fullmatch(str(part))), *typed)


def _name(path: _Path) -> str:
    name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
    return name.removeprefix(".") or "the value"


def _field(model: type[BaseModel] | None, path: _Path) -> Accepted | None:
    field = None
    for part in path:
        if isinstance(part, str):
            field = fields_of(model).get(part) if model else None
            model = field.model if field else None
    return field


def _sentence(path: _Path, faults: list[Fault], model: type[BaseModel] | None, quote: bool) -> str:
    fault, name, field = faults[0], _name(path), _field(model, path)
    value = fault.get("input")
    if fault["type"] == "extra_forbidden":
        return f"There is no field called {quoted(name)}.{_meant(path, value, model)}"
    name = name if name.isprintable() and len(name) < 100 else quoted(name)
    if fault["type"] in ("missing", "union_tag_not_found"):
        allowed = f" It must be {one_of(field.choices)}." if field and field.choices else ""
        return f"{name} is missing{'' if fault['type'] == 'missing' else ' its type'}.{allowed}"
    if fault["type"] in ("value_error", "assertion_error"):
        return _broken_rule(name, fault, quote)
    allowed = " or ".join(dict.fromkeys(_requirement(fault, field) for fault in faults))
    if not quote:
        return f"{name} must be {allowed}."
    return f"{name} is {quoted(value)}, but must be {allowed}.{_advice(faults, field)}"


def _broken_rule(name: str, fault: Fault, quote: bool) -> str:
    """Return what one of our own validators said."""
    rule = fault["msg"].removeprefix("Value error, ").removeprefix("Assertion failed, ")
    if isinstance(fault.get("ctx", {}).get("error"), InputError) and quote:
        return str(rule)  # It names its field and value itself.
    rule = rule.rstrip(".")
    if isinstance(fault["input"], Mapping | BaseModel):  # It is about several fields.
        return f"{rule[:1].upper()}{rule[1:]}."
    return f"{name} is {quoted(fault['input']) if quote else 'wrong'}: {rule}."


def _requirement(fault: Fault, field: Accepted | None) -> str:
    kind, limits = fault["type"], fault.get("ctx", {})
    if kind in ("literal_error", "enum", "union_tag_invalid"):
        return one_of(_choices(fault))
    if kind.startswith(("greater_than", "less_than")):
        return _range(field.bounds | limits if field else limits, _unit(field))
    if kind.endswith(("too_short", "too_long")):
        least = kind.endswith("too_short")
        count = limits["min_length" if least else "max_length"]
        thing = "character" if kind.startswith(("string", "bytes")) else "item"
        amount = f"at {'least' if least else 'most'} {count} {thing}{'s' * (count != 1)}"
        return f"{'text' if thing == 'character' else 'a list'} of {amount}"
    if kind == "too_few":
        return f"a list of at least {fault['loc'][-1] + 1} items"
    if kind == "string_pattern_mismatch":
        return f"text that matches the pattern {limits['pattern']}"
    if kind.startswith("model_") and field and field.model:
        return f"a group of the fields {', '.join(field.model.model_fields)}"
    return next((text for start, text in _KINDS.items() if kind.startswith(start)), "another value")


def _choices(fault: Fault) -> list[str]:
    listed = fault["ctx"].get("expected") or fault["ctx"].get("expected_tags", "")
    return [word.strip("'") for word in re.split(", | or ", listed)]


def _range(bounds: Mapping[str, float], unit: str) -> str:
    def number(key: str) -> str:
        value = bounds[key]
        return f"{value:.0f}" if value == int(value) and abs(value) < 1e6 else f"{value:.6g}"

    if "ge" in bounds and "le" in bounds:
        return f"from {number('ge')} to {number('le')}{unit}"
    return " and ".join(f"{w} {number(k)}" for k, w in _COMPARISONS.items() if k in bounds) + unit


def _unit(field: Accepted | None) -> str:
    if not field:
        return ""
    quantity = _RANGED.get((field.bounds.get("ge", 0), field.bounds.get("le", 0)))
    return f" {unit}" if (unit := quantity.unit if quantity else field.unit) else ""


def _advice(faults: Sequence[Fault], field: Accepted | None) -> str:
    for fault in faults:
        value = fault.get("input")
        if fault["type"] == "literal_error" and (asked := did_you_mean(value, _choices(fault))):
            return asked
        # A model's numbers are in SI units, and an option's on the command line are not.
        is_typed = fault["type"] in ("float_parsing", "int_parsing", "float_type", "int_type")
        if is_typed and isinstance(value, str) and (how := number_advice(value, si=bool(field))):
            return f" {how}"
    return ""


def _meant(path: _Path, value: object, model: type[BaseModel] | None) -> str:
    """Say which field may be meant by an unknown one, or else which there are."""
    *above, word = path
    holder = field.model if (field := _field(model, tuple(above))) else None if above else model
    if not holder or not model:
        return ""
    fields = fields_of(holder)
    if isinstance(value, Mapping) and value and all(key in fields for key in value):
        return " Give the fields in it directly, with no heading or group around them."
    if above and word in model.model_fields:
        return f" {word} belongs at the top level, which in TOML is above the first [heading]."
    for name, inner in fields.items():
        if inner.model and word in inner.model.model_fields:
            return f" Did you mean {word!r} inside {name!r}?"
    if found := nearest_field(word, fields):
        return f" Did you mean {found!r}?"
    return f" The fields are {', '.join(fields)}."

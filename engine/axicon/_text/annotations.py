"""What a model's fields take, as their annotations say."""

import functools
import types
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

_BOUNDS = ("gt", "ge", "lt", "le")


@dataclass(frozen=True)
class InUnit:
    """Marks a number with the unit in which a refusal gives its range."""

    name: str


@dataclass(frozen=True)
class Accepted:
    """What one field takes.

    Attributes
    ----------
    choices
        The words, if it takes one of a list.
    is_scalar, is_row
        Whether it takes a number or a truth value, and whether it takes a tuple of numbers.
    bounds
        A number's range, under the names gt, ge, lt and le.
    model
        The model of the field, or of each of its items.
    """

    choices: tuple[str, ...]
    is_scalar: bool
    is_row: bool
    bounds: dict[str, float]
    unit: str | None
    model: type[BaseModel] | None


@functools.cache
def fields_of(model: type[BaseModel]) -> dict[str, Accepted]:
    return {name: _accepted(field) for name, field in model.model_fields.items()}


def _accepted(field: FieldInfo) -> Accepted:
    marks = list(field.metadata)
    kinds = list(_alternatives(field.annotation, marks))
    items = [
        item
        for kind in kinds
        if get_origin(kind) in (list, tuple)
        for argument in get_args(kind)
        for item in _alternatives(argument, [])
    ]
    is_tuple = any(get_origin(kind) is tuple for kind in kinds)
    words = (word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind))
    models = (k for k in kinds + items if isinstance(k, type) and issubclass(k, BaseModel))
    return Accepted(
        choices=tuple(word for word in words if isinstance(word, str)),
        is_scalar=any(kind in (float, int, bool) for kind in kinds) and str not in kinds,
        is_row=is_tuple and {*items} - {...} == {float},
        bounds={key: getattr(m, key) for m in marks for key in _BOUNDS if hasattr(m, key)},
        unit=next((mark.name for mark in marks if isinstance(mark, InUnit)), None),
        model=next(models, None),
    )


def _alternatives(kind: Any, marks: list[Any]) -> Iterator[Any]:
    """Yield each type of a union, and add whatever it is annotated with to `marks`."""
    if get_origin(kind) is Annotated:
        inner, *more = get_args(kind)
        for mark in more:
            marks += mark.metadata if isinstance(mark, FieldInfo) else [mark]
        yield from _alternatives(inner, marks)
    elif get_origin(kind) in (Union, types.UnionType):
        for member in get_args(kind):
            yield from _alternatives(member, marks)
    else:
        yield kind

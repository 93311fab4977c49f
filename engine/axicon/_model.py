"""The base of every validated, JSON-shaped value."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from axicon._errors import InputError
from axicon._text.annotations import InUnit, fields_of
from axicon._text.characters import plain
from axicon._text.choices import spelt
from axicon._text.numbers import number_list
from axicon._text.refusals import explain

__all__ = ["Metres", "Model", "Number", "Whole", "as_meant", "explain"]

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


def _refuse_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it must be a number")
    return value


Number = Annotated[float, BeforeValidator(_refuse_truth_value)]
"""A float. pydantic's own would read `true` as 1."""

Whole = Annotated[int, BeforeValidator(_refuse_truth_value)]
Metres = Annotated[Number, InUnit("m")]


def as_meant(model: type[BaseModel], given: Any) -> Any:
    """Return a model's fields with each choice in its own spelling, and typed lists as numbers."""
    if not isinstance(given, dict):
        return given
    fields, meant = fields_of(model), dict(given)
    for name, value in given.items():
        if isinstance(value, str) and (field := fields.get(name)) and value not in field.choices:
            meant[name] = spelt(plain(value).strip() if field.is_scalar else value, field.choices)
            if field.is_row:
                meant[name] = number_list(name, value)
    return meant


class _ModelType(ModelMetaclass):
    # Not `__init__`: pydantic would call that for nested values too, and lose their paths.
    def __call__(self, /, *arguments: Any, **fields: Any) -> Any:
        try:
            return super().__call__(*arguments, **fields)
        except ValidationError as error:
            model: Any = self
            raise InputError(explain(error.errors(), model=model)) from None


class Model(BaseModel, metaclass=_ModelType):
    """Frozen and finite. A misspelt or wrong field is an `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _as_meant(cls, given: Any) -> Any:
        return as_meant(cls, given)

"""The base of every validated, JSON-shaped value."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from axicon._errors import InputError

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


class _ModelType(ModelMetaclass):
    # Not `__init__`: pydantic would call that for nested values too, and lose their paths.
    def __call__(self, /, *arguments: Any, **fields: Any) -> Any:
        try:
            return super().__call__(*arguments, **fields)
        except ValidationError as error:
            raise InputError(f"Bad {self.__name__.lower()}: {explain(error.errors())}") from None


class Model(BaseModel, metaclass=_ModelType):
    """Frozen and finite. A misspelt or wrong field is an `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def explain(faults: Iterable[Mapping[str, Any]], *, quoting: bool = True) -> str:
    """Return pydantic's list of faults as one sentence for each, `quoting` the wrong values."""
    sentences = []
    for fault in faults:
        name = ".".join(str(part) for part in fault["loc"]) or "the value"
        if fault["type"] == "extra_forbidden":
            sentences.append(f"There is no field called {name!r}.")
        elif fault["type"] == "missing":
            sentences.append(f"{name} is missing.")
        elif fault["type"] == "value_error" and isinstance(fault["input"], Mapping | BaseModel):
            rule = fault["msg"].removeprefix("Value error, ")  # It is about several fields.
            sentences.append(f"{rule[0].upper()}{rule[1:]}.")
        elif not quoting:
            sentences.append(f"{name} is wrong: {fault['msg']}.")
        else:
            sentences.append(f"{name} is {fault['input']!r:.60}: {fault['msg']}.")
    return " ".join(sentences)


def each_once(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Return the fields of a JSON object, unless one is given twice."""
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"it gives {name!r} twice")
        fields[name] = value
    return fields

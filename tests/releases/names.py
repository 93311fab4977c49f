"""The public Python names, as facts that no addition can make untrue."""

import ast
import dataclasses
import importlib
import inspect
import pkgutil
import types
import typing

import pydantic
from numpy.typing import ArrayLike

PACKAGES = ("axicon", "axicon_client", "axicon_station")
_ARRAY_LIKE = set(typing.get_args(ArrayLike))


def python_facts():
    """Yield each name, member and parameter, with what a caller may rely on."""
    public = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in _public_modules()
        for name in module.__all__
    }
    classes = {value for value in public.values() if inspect.isclass(value)}
    for name, value in public.items():
        if inspect.isclass(value):
            yield from _class(name, value, classes)
        elif callable(value):
            yield from _callable(name, value, classes)
        else:
            yield name, {"constant"}


def default_fact(value):
    """A default that is an object is only said to exist, since its own fields may grow."""
    plain = value is None or isinstance(value, str | int | float)
    return f"default {value!r}" if plain else "optional"


def _public_modules():
    for package in map(importlib.import_module, PACKAGES):
        yield package
        for module in pkgutil.iter_modules(package.__path__):
            if not module.name.startswith("_"):
                yield importlib.import_module(f"{package.__name__}.{module.name}")


def _is_ours(cls):
    return cls.__module__.partition(".")[0] in PACKAGES


def kinds(annotation, classes):
    """Return each alternative of a type, so that a wider type has all that the old one had."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Literal:
        return set(map(repr, arguments))
    if origin is typing.Annotated:
        return kinds(arguments[0], classes)
    if origin in (typing.Union, types.UnionType):
        if _ARRAY_LIKE.issubset(arguments):  # Its members change with NumPy.
            return {"ArrayLike"}.union(*(kinds(a, classes) for a in set(arguments) - _ARRAY_LIKE))
        return set().union(*(kinds(argument, classes) for argument in arguments))
    if annotation in (None, types.NoneType):
        return {"None"}
    cls = origin or annotation
    if cls is inspect.Parameter.empty or not inspect.isclass(cls):
        return set()
    if cls.__name__.startswith("_") or (_is_ours(cls) and cls not in classes):
        return set()  # A private name may change.
    return {cls.__name__}


def _callable(name, function, classes):
    signature = inspect.signature(function)
    parameters = [p for p in signature.parameters.values() if p.name != "self"]
    required = []
    for place, parameter in enumerate(parameters):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield name, {f"takes any {parameter.kind.description}"}
            continue
        facts = kinds(parameter.annotation, classes) | {"parameter"}
        if parameter.kind != parameter.KEYWORD_ONLY:
            facts.add(f"place {place}")
        if parameter.default is parameter.empty:
            required.append(parameter.name)
        else:
            facts.add(default_fact(parameter.default))
        yield f"{name}({parameter.name})", facts
    yield name, {f"requires ({', '.join(sorted(required))})"}
    if not inspect.isclass(function):
        yield name, {f"returns {kind}" for kind in kinds(signature.return_annotation, classes)}


def _class(name, cls, classes):
    bases = [b for b in cls.__mro__[1:] if b in classes or issubclass(b, Exception)]
    abstract = sorted(getattr(cls, "__abstractmethods__", ()))
    yield name, {f"abstract ({', '.join(abstract)})", *(f"is a {b.__name__}" for b in bases)}
    if issubclass(cls, pydantic.BaseModel):
        fields = {field: info.annotation for field, info in cls.model_fields.items()}
        # The other models are answers, which only the client makes.
        made_by_callers = cls.model_config.get("extra") == "forbid"
    else:
        fields = {}
        made_by_callers = dataclasses.is_dataclass(cls) or inspect.isfunction(cls.__init__)
    if made_by_callers:
        yield from _callable(name, cls, classes)
    members = {}
    for owner in filter(_is_ours, reversed(cls.__mro__)):
        fields = dict.fromkeys(_assigned(owner), ...) | inspect.get_annotations(owner) | fields
        members |= vars(owner)
    for member in fields.keys() | members.keys():
        if member.startswith(("_", "model_")) and member not in ("__call__", "__enter__"):
            continue
        if isinstance(members.get(member), types.FunctionType | classmethod | staticmethod):
            yield from _callable(f"{name}.{member}", getattr(cls, member), classes)
        else:
            yield f"{name}.{member}", {"attribute", *kinds(fields.get(member, ...), classes)}


def _assigned(cls):
    """Return the attributes that a class's methods set."""
    return [
        node.attr
        for node in ast.walk(ast.parse(inspect.getsource(cls)))
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) == "self"
    ]

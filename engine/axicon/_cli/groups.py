"""Groups of options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any

from axicon._errors import InputError

Command = Callable[..., Any]


def option_group(
    name: str, gather: Callable[..., Any], options: Iterable[inspect.Parameter] | None = None
) -> Callable[[Command], Command]:
    """Return a decorator that gives a command `options`, by default the parameters of `gather`.

    The command's own parameter `name` then takes what `gather` makes of them.
    """
    added = list(options or inspect.signature(gather).parameters.values())

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> Any:
            gathered = gather(**{option.name: arguments.pop(option.name) for option in added})
            return command(**arguments, **{name: gathered})

        own = [p for p in inspect.signature(command).parameters.values() if p.name != name]
        wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
        return wrapper

    return decorate


def given(**values: Any) -> dict[str, Any]:
    """Return the options that were set."""
    return {name: value for name, value in values.items() if value is not None and value != {}}


def overrule(fields: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """Return a recipe's fields with these options. A box, gate or filter keeps its other parts."""
    merged = fields | options
    for name in ("box", "gate", "clutter", "hypr", "c_mode"):
        old, new = fields.get(name), options.get(name)
        if old and new and new.get("kind", old.get("kind")) == old.get("kind"):
            merged[name] = old | new
    if merged.get("gate") and "x" not in merged["gate"]:
        raise InputError("A gate's size or angle needs its place too. Give --gate X Z.")
    if merged["compounding"] != "recursive" and "persistence" not in options:
        merged["persistence"] = None
    return merged

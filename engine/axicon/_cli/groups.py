"""Groups of options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any

Command = Callable[..., None]


def option_group(
    name: str, gather: Callable[..., Any], options: Iterable[inspect.Parameter] | None = None
) -> Callable[[Command], Command]:
    """Return a decorator that gives a command `options`, by default the parameters of `gather`.

    The command's own parameter `name` then takes what `gather` makes of them.
    """
    added = list(options or inspect.signature(gather).parameters.values())

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            gathered = gather(**{option.name: arguments.pop(option.name) for option in added})
            command(**arguments, **{name: gathered})

        own = [p for p in inspect.signature(command).parameters.values() if p.name != name]
        wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
        return wrapper

    return decorate

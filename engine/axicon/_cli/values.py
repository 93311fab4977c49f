"""Taking each option's value as people type it, and refusing it in plain words.

Typer checks values with pydantic and quotes its messages. It has no hook for that, so this wraps
the methods of the commands that it builds.
"""

from typing import Any

import typer

from axicon._errors import InputError
from axicon._text.characters import plain, quoted
from axicon._text.choices import did_you_mean, one_of, spelt
from axicon._text.numbers import number_list


def read_as_typed(command: Any) -> None:
    """Let a command take choices in any spelling, and "--x=-15,15" for "--x -15 15"."""
    for parameter in command.params:
        _wrap_parameter(parameter)
    counts = {name: p.nargs for p in command.params if p.nargs > 1 for name in p.opts}
    parse = command.parse_args
    command.parse_args = lambda context, words: parse(context, _spread_lists(words, counts))


def _wrap_parameter(parameter: Any) -> None:
    process = parameter.process_value

    def process_value(context: Any, value: Any) -> Any:
        try:
            return process(context, _as_meant(parameter, value))
        except typer.BadParameter as error:
            if not (list_faults := getattr(error.__cause__, "errors", None)):
                raise
            from axicon._text.refusals import explain  # `axicon --help` loads no pydantic.

            faults = [{**fault, "loc": ["it"]} for fault in list_faults()]
            cause = explain(faults[:1])
            if parameter.name == "start_time" and _count(value) > 1:
                cause += " If each transmit has its own, use --time-zero."
            raise typer.BadParameter(cause, context, parameter) from None
        except InputError as error:
            raise typer.BadParameter(str(error), context, parameter) from None

    parameter.process_value = process_value


def _as_meant(parameter: Any, value: Any) -> Any:
    kind = parameter.type_descriptor
    if parameter.nargs > 1 and value and all(isinstance(part, str) for part in value):
        # A variable such as AXICON_X has been split at its spaces alone.
        is_split = len(value) == parameter.nargs
        return (
            [*map(plain, value)] if is_split else _numbers("it", " ".join(value), parameter.nargs)
        )
    if not isinstance(value, str):
        return value
    if kind.choices and all(isinstance(choice, str) for choice in kind.choices):
        if (found := spelt(value, kind.choices)) not in kind.choices:
            asked = did_you_mean(value, kind.choices)
            raise InputError(f"it is {quoted(value)}, but must be {one_of(kind.choices)}.{asked}")
        return found
    return plain(value) if kind.annotation in (int, float) else value


def _spread_lists(words: list[str], counts: dict[str, int]) -> list[str]:
    """Return the words, with a list after an option that takes several numbers as one for each."""
    rest, spread = list(words), []
    while rest and rest[0] != "--":
        option, joined, value = rest[0].partition("=")
        n_words = 1 if joined else 2
        text, following = value if joined else "".join(rest[1:2]), "".join(rest[n_words:][:1])
        # In "--x 1,5 3,5" the commas are decimal marks, which are refused later by name.
        if option in counts and _count(text) > 1 and not _count(following):
            spread += [option, *_numbers(option, text, counts[option])]
            del rest[:n_words]
        else:
            spread.append(rest.pop(0))
    return spread + rest


def _count(text: str) -> int:
    try:
        return len(number_list("", text, commas_separate=True))
    except InputError:
        return 0


def _numbers(name: str, text: str, count: int) -> list[str]:
    if len(numbers := number_list(name, text, commas_separate=True)) != count:
        raise InputError(f"{name} takes {count} numbers, but {quoted(text)} gives {len(numbers)}.")
    return [f"{number:.17g}" for number in numbers]

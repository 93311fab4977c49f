"""The options that supply what a file lacks, for every command that opens one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from axicon._cli import units
from axicon._errors import InputError

FileOptions = dict[str, Any]
"""Keywords for `axicon.load`."""

_NUMBERS = {
    "sampling_frequency": (units.MEGAHERTZ, "Sampling frequency"),
    "center_frequency": (units.MEGAHERTZ, "Centre frequency of the echoes"),
    "demodulation_frequency": (units.MEGAHERTZ, "Frequency that I/Q was mixed with"),
    "pitch": (units.PITCH_MM, "Distance between elements"),
    "sound_speed": (units.METRES_A_SECOND, "The medium's sound speed"),
    "start_time": (units.MICROSECONDS, "Time of the first sample"),
    "pulse_interval": (units.INTERVAL_MICROSECONDS, "Time between transmits"),
}
_TEXTS = {
    "angles": "Steering angles in degrees, as in --angles=-5,0,5.",
    "variable": "The array of echoes, if the file holds several.",
}


def with_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options, and pass it those that were set as `file_options`."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        typed = {name: arguments.pop(name) for name in (*_NUMBERS, *_TEXTS)}
        options = {
            name: _convert(name, value) for name, value in typed.items() if value is not None
        }
        command(**arguments, file_options=options)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "file_options"]
    added = [
        *(
            _option(name, float, f"{text}, in {unit.name}.")
            for name, (unit, text) in _NUMBERS.items()
        ),
        *(_option(name, str, text) for name, text in _TEXTS.items()),
    ]
    sign(wrapper, [*own, *added])
    return wrapper


def sign(command: Callable[..., None], parameters: list[inspect.Parameter]) -> None:
    """Make Typer see these parameters on a command that takes any keywords."""
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}


def _option(name: str, kind: Any, text: str) -> inspect.Parameter:
    option = typer.Option(help=text, rich_help_panel="Values that the file lacks or has wrong")
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )


def _convert(name: str, value: Any) -> Any:
    if name in _NUMBERS:
        return _NUMBERS[name][0].to_si(name, value)
    if name == "angles":
        try:
            degrees = [float(part) for part in value.replace(",", " ").split()]
        except ValueError:
            raise InputError(f"--angles is {value!r}. Give degrees, as in -5,0,5.") from None
        return [units.DEGREES.to_si(name, angle) for angle in degrees]
    return value

"""The options that supply what a file lacks, for every command that opens one."""

import inspect
from typing import Annotated, Any

import typer

from axicon._cli import units
from axicon._cli.groups import option_group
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


def _gather(**typed: Any) -> FileOptions:
    return {name: _convert(name, value) for name, value in typed.items() if value is not None}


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


with_file_options = option_group(
    "file_options",
    _gather,
    [
        *(_option(name, float, f"{t}, in {unit.name}.") for name, (unit, t) in _NUMBERS.items()),
        *(_option(name, str, text) for name, text in _TEXTS.items()),
    ],
)

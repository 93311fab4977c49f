"""The options that supply what a file lacks, for every command that opens one."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

import axicon
from axicon._cli import units
from axicon._cli.groups import option_group
from axicon._errors import InputError
from axicon._formats.description import TimeZero
from axicon._text.numbers import number_list, point_list, shape_list

FileOptions = dict[str, Any]
"""Keywords for `axicon.load`."""

_NUMBERS = {
    "sampling_frequency": (units.MEGAHERTZ, "Sampling frequency"),
    "center_frequency": (units.MEGAHERTZ, "Centre frequency of the echoes"),
    "demodulation_frequency": (units.MEGAHERTZ, "Frequency that I/Q was mixed with"),
    "pitch": (units.PITCH_MM, "Distance between elements"),
    "radius": (units.MILLIMETRES, "A curved array's radius"),
    "focus": (units.MILLIMETRES, "Distance to the focus, negative for diverging waves"),
    "time_shift": (units.MICROSECONDS, "Added to the time of the first sample"),
    "sound_speed": (units.METRES_A_SECOND, "The medium's sound speed"),
    "steering_speed": (
        units.METRES_A_SECOND,
        "The sound speed that the angles, focus or sources were programmed for",
    ),
    "start_time": (units.MICROSECONDS, "Time of the first sample"),
    "pulse_interval": (units.INTERVAL_MICROSECONDS, "Time between transmits"),
}
_TEXTS = {
    "angles": "Steering angles in degrees, as in --angles=-5,0,5 or --angles=-10:5:10.",
    "sources": "Each wave's virtual source, or its focus if z > 0, as x,z in mm (x,y,z for a "
    'matrix), as in --sources="-5,-3;0,-3".',
    "variable": "The array, acquisition or buffer, if the file holds several.",
    "description": "A TOML or JSON file of these values. The default lies beside the file.",
    "probe_model": "L7-4, L11-4v, L11-5v, P4-2v or C5-2v.",
    "axes": "A bare array's, as in sample,element,transmit.",
    "dtype": "Raw binary's type, as in int16.",
    "shape": "Raw binary's shape, as in --shape=-1,128,2048.",
}
_TIME_ZERO = "Time 0 of each transmit: its first element fires, or it passes the array's centre."
_FLAGS = {
    "flip_steering": "Mirror every transmit.",
    "conjugate": "Change the sign of Q.",
    "transpose_delays": "Read a square table of delays the other way round.",
}
# `--probe` picks the simulator's array.
_KEYWORDS = {"probe_model": "probe"}


def _gather(**typed: Any) -> FileOptions:
    return {_KEYWORDS.get(k, k): _convert(k, v) for k, v in typed.items() if v is not None}


def load_aloud(file: Path, options: FileOptions) -> axicon.Acquisition:
    """Open a file, and say what was assumed."""
    acquisition = axicon.load(file, **options)
    for sentence in acquisition.assumptions:
        typer.echo(f"Note: {sentence}", err=True)
    return acquisition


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
            degrees = number_list("--angles", value.replace("°", ""), commas_separate=True)
        except InputError as error:
            raise InputError(f"{error} Give degrees, as in -5,0,5.") from None
        return [units.DEGREES.to_si(name, angle) for angle in degrees]
    if name == "sources":
        points = point_list("--sources", value)
        return [[units.MILLIMETRES.to_si(name, part) for part in point] for point in points]
    return shape_list("--shape", value) if name == "shape" else value


with_file_options = option_group(
    "file_options",
    _gather,
    [
        *(_option(name, float, f"{t}, in {unit.name}.") for name, (unit, t) in _NUMBERS.items()),
        *(_option(name, str, text) for name, text in _TEXTS.items()),
        _option("time_zero", TimeZero, _TIME_ZERO),
        _option("offset", int, "Bytes before raw binary's samples."),
        *(_option(name, bool, text) for name, text in _FLAGS.items()),
    ],
)

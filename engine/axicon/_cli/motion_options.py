"""The options that choose a map of flow or motion."""

import math
from typing import Annotated, Any, Literal

import typer

from axicon._cli.groups import given, option_group
from axicon._cli.units import MILLIMETRES
from axicon._motion.options import Mode

MotionOptions = dict[str, Any]
"""Those fields of a recipe that were given, in SI units."""


def _option(text: str, **more: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="Flow and motion", show_default=False, **more)


def _gather(
    *,
    mode: Annotated[Mode | None, _option("What to map. The default is bmode.")] = None,
    ensemble: Annotated[int | None, _option("Frames in each map.")] = None,
    box: Annotated[
        tuple[float, float, float, float] | None,
        _option("The part to map, in mm.", metavar="XMIN XMAX ZMIN ZMAX"),
    ] = None,
    window: Annotated[float | None, _option("The width of the average, in mm.")] = None,
    threshold: Annotated[float | None, _option("Leave out what is this many dB weaker.")] = None,
    clutter: Annotated[
        Literal["polynomial", "highpass", "svd"] | None, _option("The filter that removes tissue.")
    ] = None,
    clutter_order: Annotated[int | None, _option("Of the polynomial or high-pass.")] = None,
    clutter_cutoff: Annotated[float | None, _option("Of the high-pass or SVD, in Hz.")] = None,
    clutter_rank: Annotated[int | None, _option("Components that SVD drops.")] = None,
    gate: Annotated[
        tuple[float, float] | None, _option("Where to take a spectrum, in mm.", metavar="X Z")
    ] = None,
    gate_size: Annotated[float | None, _option("In mm. The default is 1.")] = None,
    gate_angle: Annotated[float | None, _option("The flow's, in degrees from +z to +x.")] = None,
    directions: Annotated[int | None, _option("Components for each vector.")] = None,
    search: Annotated[float | None, _option("The largest shift to track, in mm.")] = None,
    density: Annotated[float | None, _option("For Young's modulus, in kg/m³.")] = None,
    stimulus: Annotated[
        tuple[float, float, float] | None,
        _option("In s. A period of 0 is once.", metavar="START DURATION PERIOD"),
    ] = None,
) -> MotionOptions:
    def metres(option: str, value: float | None) -> float | None:
        return None if value is None else MILLIMETRES.to_si(option, value)

    def places(option: str, names: str, values: tuple[float, ...] | None) -> MotionOptions:
        return {n: metres(option, v) for n, v in zip(names.split(), values or (), strict=False)}

    return given(
        mode=mode,
        ensemble=ensemble,
        box=places("box", "x_min x_max z_min z_max", box),
        window=metres("window", window),
        threshold=threshold,
        clutter=given(kind=clutter, order=clutter_order, cutoff=clutter_cutoff, rank=clutter_rank),
        gate=given(
            **places("gate", "x z", gate),
            size=metres("gate_size", gate_size),
            angle=gate_angle and math.radians(gate_angle),
        ),
        directions=directions,
        search=metres("search", search),
        density=density,
        stimulus=stimulus
        and given(start=stimulus[0], duration=stimulus[1], period=stimulus[2] or None),
    )


with_motion_options = option_group("motion_options", _gather)

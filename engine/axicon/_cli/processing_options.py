"""The options of a recipe's processing."""

import math
from typing import Annotated, Any

import typer

from axicon._cli.groups import given, option_group
from axicon._cli.units import MEGAHERTZ, MILLIMETRES
from axicon._methods.aperture import Apodization
from axicon._processing import Compounding, Geometry, Harmonic, Weighting

ProcessingOptions = dict[str, Any]
"""Those fields of a recipe that were given, in SI units."""


def _option(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Processing", show_default=False)


def _gather(
    *,
    compounding: Annotated[Compounding | None, _option("The default is coherent.")] = None,
    persistence: Annotated[float | None, _option("Recursion's c0. The default is 0.5.")] = None,
    mask: Annotated[bool | None, _option("Keep each wave only where it shone.")] = None,
    harmonic: Annotated[Harmonic | None, _option("Image the second harmonic.")] = None,
    band_window: Annotated[Apodization | None, _option("Over the band.")] = None,
    transmit_window: Annotated[Apodization | None, _option("Over the waves' directions.")] = None,
    hypr: Annotated[int | None, _option("Use HYPR, with this many frames a composite.")] = None,
    hypr_weighting: Annotated[Weighting | None, _option("The default is blur.")] = None,
    hypr_blur: Annotated[float | None, _option("In mm. The default is 8 wavelengths.")] = None,
    hypr_interleave: Annotated[int | None, _option("Undersampled frames in a scan.")] = None,
    geometry: Annotated[Geometry | None, _option("The default is pulse_echo.")] = None,
    separation: Annotated[float | None, _option("Of through-transmission's arrays, in mm.")] = None,
    c_mode: Annotated[float | None, _option("C-mode with this Axicon angle, in degrees.")] = None,
    c_mode_frequency: Annotated[float | None, _option("At this one frequency, in MHz.")] = None,
    memory_budget: Annotated[
        float | None, _option("For a volume, in GB. The default is 4.")
    ] = None,
) -> ProcessingOptions:
    blur = None if hypr_blur is None else MILLIMETRES.to_si("hypr_blur", hypr_blur)
    return given(
        compounding=compounding,
        persistence=persistence,
        mask=mask,
        geometry=geometry,
        separation=separation and MILLIMETRES.to_si("separation", separation),
        c_mode=given(
            angle=c_mode and math.radians(c_mode),
            frequency=c_mode_frequency and MEGAHERTZ.to_si("c_mode_frequency", c_mode_frequency),
        ),
        memory_budget=memory_budget and 1e9 * memory_budget,
        harmonic=harmonic,
        band_window=band_window,
        transmit_window=transmit_window,
        hypr=given(frames=hypr, weighting=hypr_weighting, blur=blur, interleave=hypr_interleave),
    )


with_processing_options = option_group("processing_options", _gather)

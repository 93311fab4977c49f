"""`axicon reconstruct`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from numpy.typing import NDArray

import axicon
from axicon._cli import units
from axicon._cli.file_options import FileOptions, load_aloud, with_file_options
from axicon._cli.groups import overrule
from axicon._cli.motion_options import MotionOptions, with_motion_options
from axicon._cli.processing_options import ProcessingOptions, with_processing_options
from axicon._cli.progress import progress_bar, writing_bar
from axicon._cli.repeating import (
    images_as_before,
    load_as_before,
    note_version,
    style_as_before,
    without_outdated,
)
from axicon._cli.style_options import StyleOptions, with_style_options
from axicon._formats.provenance.reading import read_recipe
from axicon._formats.save import IMAGE_SUFFIXES, check_output
from axicon._methods.aperture import Apodization
from axicon._methods.choice import Method, with_needs
from axicon._motion.ensembles import ensembles
from axicon._motion.timing import frame_clock
from axicon._origin import origin_of
from axicon._source import Span, span_of

_Pair = tuple[float, float] | None


def _option(text: str, panel: str = "Recipe", **more: Any) -> Any:
    return typer.Option(help=text, rich_help_panel=panel, show_default=False, **more)


@with_file_options
@with_motion_options
@with_processing_options
@with_style_options
def reconstruct(
    file: Annotated[Path, typer.Argument(help="A file of channel data.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A .png, .mp4, .dcm, .npz, .mat, .h5 or .nii.")
    ],
    *,
    frame: Annotated[
        int | None,
        typer.Option(min=0, help="One frame or map, from 0. All but a .png have them all."),
    ] = None,
    threads: Annotated[int | None, typer.Option(min=1, help="The default is every core.")] = None,
    recipe: Annotated[
        Path | None, _option("A JSON recipe, or an export to make again. Options overrule it.")
    ] = None,
    method: Annotated[Method | None, _option("The default is fourier.")] = None,
    f_number: Annotated[float | None, _option("0 is the full aperture.")] = None,
    apodization: Annotated[Apodization | None, _option("The default is tukey.")] = None,
    band: Annotated[_Pair, _option("Frequencies to keep, in MHz.", metavar="LOW HIGH")] = None,
    x: Annotated[_Pair, _option("Lateral range, in mm.", "Grid", metavar="MIN MAX")] = None,
    z: Annotated[_Pair, _option("Range of depth, in mm.", "Grid", metavar="MIN MAX")] = None,
    y: Annotated[_Pair, _option("A volume's range of y, in mm.", "Grid", metavar="MIN MAX")] = None,
    dy: Annotated[float | None, _option("A volume's step in y, in mm.", "Grid")] = None,
    dx: Annotated[float | None, _option("Lateral step, in mm.", "Grid")] = None,
    dz: Annotated[float | None, _option("Step in depth, in mm.", "Grid")] = None,
    step: Annotated[
        int | None, _option("Frames from one map to the next.", "Flow and motion")
    ] = None,
    style_options: StyleOptions,
    processing_options: ProcessingOptions,
    motion_options: MotionOptions,
    file_options: FileOptions,
) -> None:
    """Turn a file of channel data into a picture or arrays, of the image or of its motion."""
    is_picture = check_output(output, IMAGE_SUFFIXES, file) == ".png"

    fields, earlier = read_recipe(recipe) if recipe else ({}, None)
    if recipe and earlier:
        note_version(earlier, recipe)
    fields = axicon.Recipe(**fields).model_dump()
    if earlier:
        fields = without_outdated(fields, motion_options)
    chosen = {
        "method": method,
        "f_number": f_number,
        "apodization": apodization,
        "band": band and tuple(units.MEGAHERTZ.to_si("band", edge) for edge in band),
        "sound_speed": file_options.get("sound_speed"),
        "pulse_interval": file_options.get("pulse_interval"),
        "step": step,
    }
    fields |= {name: value for name, value in chosen.items() if value is not None}
    for name, extent, spacing in (("x", x, dx), ("y", y, dy), ("z", z, dz)):
        for end, value in zip(("min", "max"), extent or (), strict=False):
            fields["grid"][f"{name}_{end}"] = units.MILLIMETRES.to_si(name, value)
        if spacing is not None:
            fields["grid"][f"d{name}"] = units.MILLIMETRES.to_si(f"d{name}", spacing)
    settings = axicon.Recipe(**overrule(fields, motion_options | processing_options))

    if earlier and earlier.source:
        acquisition, same = load_as_before(file, file_options, earlier.source, settings)
    else:
        acquisition, same = load_aloud(file, file_options), False
    settings = with_needs(settings, acquisition.processing, fields if same else processing_options)
    if earlier:
        style_options = style_as_before(earlier, settings, same=same) | style_options
    setup, samples = acquisition.setup, acquisition.samples
    n_samples = samples.shape[3]
    completed = settings.completed(setup, n_samples=n_samples)
    grid, lit = (region.grid(setup, n_samples) for region in (completed.grid, axicon.Region()))
    _review_axis("x", grid.x, lit.x, x)
    _review_axis("z", grid.z, lit.z if settings.geometry == "pulse_echo" else grid.z, z)
    each = completed._images_per_frame(len(setup.transmits))
    times = frame_clock(completed._medium(setup), acquisition.frame_times, range(samples.shape[0]))
    n_images = each * len(ensembles(completed, samples.shape[0], times))
    picked = _select(n_images, frame, images_as_before(earlier, settings) if earlier else None)
    # A picture of a spectrum or of an activation draws on every ensemble.
    shows_one = is_picture and not (settings.gate or settings.stimulus)
    if shows_one and each > 1 and not (picked or earlier):
        picked = each - 1, each, 1  # The first image that has all of a frame's transmits.
    made = range(*picked or (n_images,))[: 1 if shows_one else None]
    with progress_bar("Reconstructing"):
        image = _make(settings, acquisition, made, threads)
    replace(origin_of(acquisition, dict(settings)), images=picked).attached_to(image)
    for warning in image.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    with writing_bar("Writing") as progress:
        axicon.save(image, output, progress=progress, **style_options)
    typer.echo(f"Wrote {output}: {len(image.data)} × {image.grid}")
    if isinstance(image, axicon.Maps):
        _summarise(image)


def _select(n_images: int, frame: int | None, before: Span | None) -> Span | None:
    if frame is not None and frame >= n_images:
        raise axicon.InputError(f"--frame is {frame}, but the frames are 0 to {n_images - 1}.")
    if frame is None and before and not (range(*before) and range(*before)[-1] < n_images):
        raise axicon.InputError(
            f"The export holds frames {before[0]} to {before[1] - 1}, but here they are 0 to "
            f"{n_images - 1}. Pick one with --frame."
        )
    return before if frame is None else (frame, frame + 1, 1)


def _make(
    recipe: axicon.Recipe, acquisition: axicon.Acquisition, chosen: range, threads: int | None
) -> axicon.Image:
    if recipe.mode == "bmode":
        return recipe._images(acquisition, threads, slice(*span_of(chosen)))
    maps = recipe._maps(acquisition, None, threads, slice(chosen.start, chosen[-1] + 1))
    return maps._picked(slice(None, None, chosen.step))  # A mapper makes only neighbours.


def _summarise(maps: axicon.Maps) -> None:
    if maps.mode in ("color", "vector", "spectral") and np.isfinite(maps.nyquist).any():
        typer.echo(f"The Nyquist limit along the beam is {100 * np.nanmin(maps.nyquist):.3g} cm/s.")
    if "max_frequency" in maps.fields and np.isfinite(maps.max_frequency).any():
        top, f_number = np.nanmax(maps.max_frequency), np.nanmax(maps.f_number)
        typer.echo(f"Motion was measured up to {top / 1e6:.3g} MHz, at f/{f_number:.2g}.")
    ranks = maps.fields.get("clutter_rank")
    if ranks is not None and np.isfinite(ranks).any():
        low, high = np.nanmin(ranks), np.nanmax(ranks)
        span = f"{low:g}" if low == high else f"{low:g} to {high:g}"
        typer.echo(f"The SVD filter's rank is {span}: it removed so many components.")


def _review_axis(
    name: str, axis: NDArray[np.float64], lit: NDArray[np.float64], typed: _Pair
) -> None:
    if typed and typed[0] < typed[1] and axis.size == 1:
        raise axicon.InputError(
            f"--{name} {typed[0]:g} {typed[1]:g} is less than one step. Give it in mm."
        )
    if axis[0] > lit[-1] or axis[-1] < lit[0]:
        typer.echo(
            f"Note: The grid misses the echoes, which come from {name} = {lit[0] * 1e3:.1f} to "
            f"{lit[-1] * 1e3:.1f} mm.",
            err=True,
        )

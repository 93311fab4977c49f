"""Making the record of an image, or of channel data."""

from typing import Any

import axicon
from axicon._acquisition import Acquisition
from axicon._errors import AxiconError
from axicon._formats.provenance.record import Provenance
from axicon._formats.provenance.units import UNITS
from axicon._formats.writers.series import Style
from axicon._image import Grid, Image, spacing
from axicon._maps import Maps
from axicon._origin import Origin
from axicon._recipe import Recipe
from axicon._source import Source


def describe_image(image: Image, style: Style) -> Provenance:
    """Return an image's record. This may hash its source."""
    origin, grid, fields = (
        image._origin,
        image.grid,
        image.fields if isinstance(image, Maps) else {},
    )
    axes: dict[str, dict[str, Any]] = {}
    for name, axis in zip("zx" if grid.y is None else "zyx", grid._axes(), strict=True):
        axes[name] = _axis(float(axis[0]), spacing(axis, single=0.0), axis.size, "m")
    names = ["data", *axes, *fields] + ["frame_times"] * (image.frame_times is not None)
    if "spectrum" in fields:
        n_bins = fields["spectrum"].shape[1]
        axes["bin"] = _axis(-0.5, 1 / n_bins, n_bins, "frame_rate")
    record = Provenance(
        axicon_version=axicon.__version__,
        axes=axes,
        units={name: UNITS[name] for name in names if name in UNITS},
        style=style.model_dump(exclude_defaults=True),
        warnings=image.warnings,
    )
    if origin is None:
        return record
    source = origin.source.described() if origin.source else None
    made = {
        "axicon_version": origin.version or axicon.__version__,
        "recipe": _completed(origin, grid, source),
        "source": source,
        "images": origin.images,
        "assumptions": origin.assumptions,
    }
    return record.model_copy(update=made)


def describe_echoes(acquisition: Acquisition) -> Provenance:
    """Return the record of channel data, whose own format states its axes."""
    return Provenance(
        axicon_version=axicon.__version__,
        source=acquisition._source and acquisition._source.described(),
        assumptions=acquisition.assumptions,
    )


def _axis(start: float, step: float, count: int, unit: str) -> dict[str, Any]:
    return {"start": start, "step": step, "count": count, "unit": unit}


def _completed(origin: Origin, grid: Grid, source: Source | None) -> dict[str, Any] | None:
    if origin.echoes is None:
        return dict(origin.recipe)
    fields, (setup, n_samples) = {"grid": _region(grid), **origin.recipe}, origin.echoes
    if source and source.options and not fields.get("pulse_interval"):
        fields["pulse_interval"] = source.options.get("pulse_interval")
    try:
        return Recipe(**fields).completed(setup, n_samples=n_samples).model_dump(mode="json")
    except AxiconError:  # No recipe has such a grid: one that ends above the array's centre.
        return None


def _region(grid: Grid) -> dict[str, float | None]:
    region: dict[str, float | None] = {}
    for name, axis in (("x", grid.x), ("y", grid.y), ("z", grid.z)):
        if axis is not None:
            region |= {f"{name}_min": float(axis[0]), f"{name}_max": float(axis[-1])}
            region[f"d{name}"] = spacing(axis, single=0.0) or None
    return region

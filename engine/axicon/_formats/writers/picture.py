"""One frame as a picture."""

import io
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from axicon._formats.provenance.record import NAME, Provenance
from axicon._image import Grid, spacing

if TYPE_CHECKING:
    import PIL.Image
    import PIL.PngImagePlugin

Fields = Mapping[str, NDArray[Any]]

LEGIBLE = 480
"""Arrows, scales and rulers need so many pixels, however coarse the grid is."""

_GAP = 12
_LONGEST_SIDE = 4096


@dataclass(frozen=True)
class Pane:
    """A part of a picture that shows a plane, and where its outer edges lie in m."""

    left: int
    width: int
    height: int
    x: tuple[float, float]
    z: tuple[float, float]


@dataclass(frozen=True)
class Picture:
    """`pixel` is a pixel's side, in m. A plane has one pane, and a volume up to three."""

    image: "PIL.Image.Image"
    pixel: float
    panes: list[Pane]


def draw(
    frame: NDArray[np.complex64],
    grid: Grid,
    *,
    dynamic_range: float,
    peak: float | None = None,
    longest_side: int = _LONGEST_SIDE,
    least_side: int = 1,
    overlay: tuple[str, Fields] | None = None,
    spectra: Fields | None = None,
) -> Picture:
    """Return the envelope with square pixels, from `peak` down to `dynamic_range` dB below it.

    The default `peak` is the frame's own. `overlay` is a mode and this frame's fields, and
    `spectra` are a gate's fields for all frames. A volume shows as its maximum along y, x and z.
    """
    import PIL.Image

    from axicon._formats.writers.overlay import overlaid, with_spectra

    grey, axes = _grey(frame, peak, dynamic_range), grid._axes()
    views = [(grey, grid.x, grid.z)]
    if grid.y is not None:
        x, y, z, overlay = grid.x, grid.y, grid.z, None
        views = [(grey.max(axis=1), x, z), (grey.max(axis=2), y, z), (grey.max(axis=0), x, y)]
        views = [view for view in views if min(view[0].shape) > 1] or views

    finest = min((spacing(a, single=1.0) for a in axes if a.size > 1), default=1e-4)
    longest = max(spacing(axis, single=finest) * axis.size for axis in axes)
    pixel = min(max(finest, longest / longest_side), longest / (LEGIBLE if overlay else least_side))
    panes: list[Pane] = []
    for _, *sides in views:
        halves = [spacing(axis, single=finest) / 2 for axis in sides]
        across, down = ((a[0] - h, a[-1] + h) for a, h in zip(sides, halves, strict=True))
        width, height = (max(round((high - low) / pixel), 1) for low, high in (across, down))
        left = panes[-1].left + panes[-1].width + _GAP if panes else 0
        panes.append(Pane(left, width, height, across, down))
    image = PIL.Image.new("L", (panes[-1].left + panes[-1].width, max(p.height for p in panes)))
    for (values, *_), pane in zip(views, panes, strict=True):
        size = pane.width, pane.height
        scaled = PIL.Image.fromarray(values).resize(size, PIL.Image.Resampling.BILINEAR)
        image.paste(scaled, (pane.left, 0))
    if overlay:
        image = overlaid(image, *overlay)
    return Picture(with_spectra(image, spectra) if spectra else image, pixel, panes)


def drawing_memory(grid: Grid, *, overlay: bool) -> int:
    """Return the most bytes that `png` takes beyond its arguments, at its default size."""
    lengths = [spacing(axis, single=0.0) * axis.size for axis in grid._axes()]
    finest = min((spacing(a, single=1.0) for a in grid._axes() if a.size > 1), default=1e-4)
    side = min(max(max(lengths) / finest, LEGIBLE), _LONGEST_SIDE)
    n_pixels = int(side) ** 2 * (1 if grid.y is None else 3)
    # An overlay's colours are interpolated in double precision, and Pillow keeps four bytes of RGB.
    for_point, for_pixel = (110, 20) if overlay and grid.y is None else (5, 4)
    return for_point * math.prod(grid.shape) + for_pixel * n_pixels


def _grey(frame: NDArray[np.complex64], peak: float | None, decibels: float) -> NDArray[np.uint8]:
    """Return 255 (1 + 20 log₁₀(envelope / peak) / decibels), worked out in one array."""
    levels: NDArray[Any] = np.abs(frame).astype(np.result_type(frame.real, np.float32), copy=False)
    levels /= peak or levels.max() or 1
    with np.errstate(divide="ignore"):
        np.log10(levels, out=levels)
    levels *= 20
    levels /= decibels
    levels += 1
    np.clip(levels, 0, 1, out=levels)
    levels *= 255
    np.rint(levels, out=levels)
    return levels.astype(np.uint8)


def png(
    frame: NDArray[np.complex64], grid: Grid, record: Provenance | None = None, **options: Any
) -> bytes:
    """Return what `draw` makes with these options, as a PNG whose DPI gives its scale."""
    picture, chunks = draw(frame, grid, **options), record and text_chunks(record)
    dpi = (0.0254 / picture.pixel,) * 2
    picture.image.save(stream := io.BytesIO(), "PNG", dpi=dpi, pnginfo=chunks)
    return stream.getvalue()


def text_chunks(record: Provenance) -> "PIL.PngImagePlugin.PngInfo":
    """Return the record, and what of it PNG has keywords for, which picture viewers show."""
    import PIL.PngImagePlugin

    chunks = PIL.PngImagePlugin.PngInfo()
    chunks.add_text("Software", f"Axicon {record.axicon_version}")
    if record.warnings:
        chunks.add_text("Warning", "\n".join(record.warnings))
    chunks.add_text(NAME, record.text())
    return chunks


def speckle_level(frame: NDArray[np.complex64]) -> float:
    """Return a peak at which speckle shows, however bright the brightest target is."""
    top = float((envelope := np.abs(frame)).max())
    return min(max(25 * float(np.quantile(envelope, 0.75)), top / 10), top)

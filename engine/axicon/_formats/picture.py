"""One frame as a picture."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._image import Grid, spacing

Fields = Mapping[str, NDArray[Any]]

# Arrows and a scale need some room, however coarse the grid is.
_LEAST_SIDE_WITH_MAPS = 480


def png(
    frame: NDArray[np.complex64],
    grid: Grid,
    *,
    dynamic_range: float,
    peak: float | None = None,
    longest_side: int = 4096,
    overlay: tuple[str, Fields] | None = None,
    spectra: Fields | None = None,
) -> bytes:
    """Return the envelope with square pixels, from `peak` down to `dynamic_range` dB below it.

    The default `peak` is the frame's own. `overlay` is a mode and this frame's fields, and
    `spectra` are a gate's fields for all frames. A volume shows as its maximum along y, x and z.
    """
    import PIL.Image

    from axicon._formats.overlay import overlaid, with_spectra

    if grid.y is not None:
        frame, grid, overlay = *_projections(np.abs(frame), grid), None
    envelope = np.abs(frame)
    with np.errstate(divide="ignore"):
        decibels = 20 * np.log10(envelope / (peak or envelope.max() or 1))
    grey = np.rint(255 * np.clip(1 + decibels / dynamic_range, 0, 1)).astype(np.uint8)

    dx = spacing(grid.x, single=spacing(grid.z, single=1e-4))
    dz = spacing(grid.z, single=dx)
    width, height = dx * grid.x.size, dz * grid.z.size
    pixel = max(min(dx, dz), max(width, height) / longest_side)
    if overlay:
        pixel = min(pixel, max(width, height) / _LEAST_SIDE_WITH_MAPS)
    size = max(round(width / pixel), 1), max(round(height / pixel), 1)
    picture = PIL.Image.fromarray(grey).resize(size, PIL.Image.Resampling.BILINEAR)
    if overlay:
        picture = overlaid(picture, *overlay)
    if spectra:
        picture = with_spectra(picture, spectra)
    picture.save(stream := io.BytesIO(), "PNG", dpi=(0.0254 / pixel,) * 2)
    return stream.getvalue()


def _projections(envelope: NDArray[Any], grid: Grid) -> tuple[NDArray[Any], Grid]:
    """Return a volume's three maximum projections side by side, and a grid of square pixels."""
    axes = grid._axes()
    step = min(spacing(axis, single=1e-3) for axis in axes)
    step = max(step, *(float(np.ptp(axis)) / 1000 for axis in axes))
    picks = [
        np.rint(np.linspace(0, a.size - 1, round(np.ptp(a) / step) + 1)).astype(int) for a in axes
    ]
    views = [
        envelope.max(axis=along)[np.ix_(*(pick for n, pick in enumerate(picks) if n != along))]
        for along in (1, 2, 0)
    ]
    views = [view for view in views if min(view.shape) > 1] or views
    height = max(map(len, views))
    sheet = np.hstack([np.pad(view, ((0, height - len(view)), (0, 4))) for view in views])[:, :-4]
    return sheet, Grid(x=step * np.arange(sheet.shape[1]), z=step * np.arange(height))

"""Applying a shape to a stored frame or a live one. Nothing here is kept."""

import base64
import io
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from fastapi import Response
from numpy.typing import NDArray
from pydantic import Field

from axicon import Grid, InputError, TooLargeError, measure
from axicon.measure import Shape
from axicon.measure._figures import MAP_UNITS
from axicon.measure._shape import Plane
from axicon_client._frames import decode, pack
from axicon_client._messages import SCANNER_ID, FrameHeader
from axicon_client._records import Measured, Profile
from axicon_server import downloads
from axicon_server.archive.view import Visit
from axicon_server.inputs import FrameRange, Index, Input
from axicon_server.memory_budget import COMPUTING
from axicon_server.results.service import (
    each_frame,
    one_frame,
    open_result,
    require_frame,
    witness_view,
)

_MOST_M_MODE_FRAMES = 4000
_MOST_M_MODE_PIXELS = 500_000_000
# Bytes for each point. Envelopes are taken in double precision, and a line's spline reads a margin.
_MASK_MEMORY, _MEASURING_MEMORY, _MARGIN = 9, 40, 20


@dataclass(frozen=True)
class MMode:
    """An M-mode that is yet to be read, and the bytes of `memory` that reading takes."""

    read: Callable[[], NDArray[np.float32]]
    n_values: int
    memory: int


class LiveAxis(Input):
    start: float = Field(ge=-2, le=2)
    step: float = Field(ge=1e-9, le=1)
    count: int = Field(ge=1, le=16_384)


class LiveImage(Input):
    """A live frame, or the part of it around a shape. `pixels` are its bytes, in base64.

    The viewer sends it back, because the server keeps no frame that a screen has frozen. Of a
    volume it is the shape's slice, with `x` across and `z` down.
    """

    scanner_id: Annotated[str, Field(pattern=SCANNER_ID)]
    number: Index
    x: LiveAxis
    z: LiveAxis
    peak: float = Field(ge=0, le=1e30)
    step: float = Field(gt=0, le=10)
    pixels: str


class OnLive(Input):
    shape: Shape
    image: LiveImage


class OnFrame(Input):
    """`frame` counts the result's own frames."""

    shape: Shape
    frame: Index = 0


class OverFrames(FrameRange):
    shape: Shape


def measure_live(asked: OnLive) -> Measured:
    image = asked.image
    try:
        pixels = base64.b64decode(image.pixels, validate=True)
    except ValueError:
        raise InputError("The image's pixels are not base64.") from None
    if len(pixels) != image.x.count * image.z.count:
        raise InputError(
            f"An image of {image.x.count} × {image.z.count} points has {len(pixels)} bytes."
        )
    header = FrameHeader(**image.model_dump(exclude={"pixels"}), revision=0, age=0, processing=0)
    with COMPUTING.using(len(pixels) * _MEASURING_MEMORY):
        frame = decode(pack(header, pixels))
        if not asked.shape.plane:
            return _measure(frame.data, frame.grid, asked.shape, {})
        name, place = asked.shape.plane
        axes = dict(zip("xyz".replace(name, ""), (frame.grid.x, frame.grid.z), strict=True))
        slab = np.expand_dims(frame.data, "zyx".index(name))
        return _measure(slab, Grid(**axes, **{name: [place]}), asked.shape, {})


def measure_frame(visit: Visit, result_id: str, asked: OnFrame) -> Measured:
    result, group = open_result(visit, result_id)
    require_frame(result, asked.frame)
    witness_view(visit, result)
    names = [name for name in result.fields if name in MAP_UNITS]
    reading = sum(downloads.reading_memory(group[name], 1) for name in ("data", *names))
    with COMPUTING.using(reading + _measuring_memory(result.grid, asked.shape)):
        maps = {name: one_frame(group, name, asked.frame) for name in names}
        return _measure(one_frame(group, "data", asked.frame), result.grid, asked.shape, maps)


def plan_m_mode(visit: Visit, result_id: str, asked: OverFrames) -> MMode:
    result, group = open_result(visit, result_id)
    rows = asked.within(result.n_frames, "result")
    most = min(max(_MOST_M_MODE_PIXELS // math.prod(result.grid.shape), 1), _MOST_M_MODE_FRAMES)
    if len(rows) > most:
        raise TooLargeError(
            f"An M-mode of {len(rows)} frames was asked for, and the limit is {most}. "
            "Ask for a part, or give a step."
        )
    witness_view(visit, result)
    n_values = len(rows) * measure.m_mode((), result.grid, asked.shape)[0].size
    reading = downloads.reading_memory(group["data"], len(rows))
    return MMode(
        lambda: measure.m_mode(each_frame(group, rows), result.grid, asked.shape)[1],
        n_values,
        # Each value is held as float64 and as float32.
        reading + _measuring_memory(result.grid, asked.shape) + 12 * n_values,
    )


def m_mode_as_npy(visit: Visit, result_id: str, asked: OverFrames) -> Response:
    m_mode = plan_m_mode(visit, result_id, asked)

    def make() -> bytes:
        np.save(file := io.BytesIO(), m_mode.read())
        return file.getvalue()

    return downloads.computed(make, m_mode.memory, downloads.BINARY)


def _measuring_memory(grid: Grid, shape: Shape) -> int:
    """A region's mask covers the whole plane, and the rest only the box around the shape."""
    plane = Plane(grid, shape)
    n_inside = 1
    for axis, places in zip((plane.across, plane.down), np.transpose(shape.points), strict=True):
        first, last = np.searchsorted(axis, (places.min(), places.max()))
        n_inside *= min(int(last - first) + _MARGIN, axis.size)
    return _MASK_MEMORY * plane.across.size * plane.down.size + _MEASURING_MEMORY * n_inside


def _measure(
    data: NDArray[np.generic], grid: Grid, shape: Shape, maps: dict[str, NDArray[np.float32]]
) -> Measured:
    figures = measure.figures(data, grid, shape, maps=maps)
    known = {name: value if math.isfinite(value) else None for name, value in figures.items()}
    if shape.tool != "profile":
        return Measured(figures=known)
    distances, envelope = (values.tolist() for values in measure.profile(data, grid, shape))
    return Measured(figures=known, profile=Profile(distances=distances, envelope=envelope))

"""Applying a shape to a stored frame or a live one. Nothing here is kept."""

import base64
import io
import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from axicon import Grid, InputError, TooLargeError, measure
from axicon.measure import Shape
from axicon.measure._figures import MAP_UNITS
from axicon_client._frames import decode, pack
from axicon_client._messages import SCANNER_ID, FrameHeader
from axicon_client._records import Measured, Profile
from axicon_server.archive.view import Visit
from axicon_server.inputs import FrameRange, Index, Input
from axicon_server.results.service import each_frame, open_result, require_frame, witness_view

_MOST_M_MODE_FRAMES = 4000
_MOST_M_MODE_PIXELS = 500_000_000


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
    maps = {name: group[name][asked.frame] for name in result.fields if name in MAP_UNITS}
    return _measure(group["data"][asked.frame], result.grid, asked.shape, maps)


def m_mode(visit: Visit, result_id: str, asked: OverFrames) -> NDArray[np.float32]:
    result, group = open_result(visit, result_id)
    rows = asked.within(result.n_frames, "result")
    most = min(max(_MOST_M_MODE_PIXELS // math.prod(result.grid.shape), 1), _MOST_M_MODE_FRAMES)
    if len(rows) > most:
        raise TooLargeError(
            f"An M-mode of {len(rows)} frames was asked for, and the limit is {most}. "
            "Ask for a part, or give a step."
        )
    witness_view(visit, result)
    return measure.m_mode(each_frame(group, rows), result.grid, asked.shape)[1]


def m_mode_as_npy(visit: Visit, result_id: str, asked: OverFrames) -> bytes:
    np.save(file := io.BytesIO(), m_mode(visit, result_id, asked))
    return file.getvalue()


def _measure(
    data: NDArray[np.generic], grid: Grid, shape: Shape, maps: dict[str, NDArray[np.float32]]
) -> Measured:
    figures = measure.figures(data, grid, shape, maps=maps)
    known = {name: value if math.isfinite(value) else None for name, value in figures.items()}
    if shape.tool != "profile":
        return Measured(figures=known)
    distances, envelope = (values.tolist() for values in measure.profile(data, grid, shape))
    return Measured(figures=known, profile=Profile(distances=distances, envelope=envelope))

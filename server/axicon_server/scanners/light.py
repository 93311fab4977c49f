"""Lighter frames for a slow link: the image as a JPEG, and the maps on a coarser grid."""

import io
import math

import numpy as np
import PIL.Image
from pydantic import Field

from axicon_client._message import Message
from axicon_client._messages import Axis, FrameHeader, MapsHeader

# How many times smaller each side is, and the JPEG's quality.
_GRADES = ((1, 90), (1, 75), (1, 60), (1, 45), (1, 30), (2, 70), (2, 45), (3, 45), (5, 30))
_ROOM_FOR_BETTER = 0.6


class Budget(Message):
    """The bytes that a viewer's link can take for each frame. None is any number."""

    budget: int | None = Field(ge=1)


class Lightener:
    """Fits one viewer's frames to its budget, at the best grade that has lately fitted."""

    def __init__(self) -> None:
        self._grade = 0

    def __call__(
        self, header: FrameHeader, pixels: memoryview, budget: int
    ) -> tuple[FrameHeader, bytes]:
        count = math.prod(header.shape)
        maps, fields = header.maps, b""
        if maps:
            maps, fields = _thinned(maps, pixels[count:], budget // 2)
        image = PIL.Image.frombuffer("L", (header.x.count, header.z.count), bytes(pixels[:count]))
        room = budget - len(fields)
        while len(jpeg := _encode(image, self._grade)) > room and self._grade < len(_GRADES) - 1:
            self._grade += 1
        if self._grade and len(jpeg) < _ROOM_FOR_BETTER * room:
            self._grade -= 1
        return header.model_copy(update={"jpeg": len(jpeg), "maps": maps}), jpeg + fields


def _encode(image: PIL.Image.Image, grade: int) -> bytes:
    shrink, quality = _GRADES[grade]
    size = (max(image.width // shrink, 1), max(image.height // shrink, 1))
    image.resize(size, PIL.Image.Resampling.BOX).save(file := io.BytesIO(), "JPEG", quality=quality)
    return file.getvalue()


def _thinned(maps: MapsHeader, content: memoryview, room: int) -> tuple[MapsHeader, bytes]:
    """Every nth point is kept, so each value that is sent is still exact."""
    stride = math.ceil(math.sqrt(len(content) / max(room, 1)))
    arrays, start = {}, 0
    for name, shape in maps.shapes.items():
        values = np.frombuffer(content, "<f4", math.prod(shape), start).reshape(shape)
        arrays[name] = values[::stride, ::stride] if values.ndim == 2 else values
        start += values.nbytes
    x, z = (
        Axis(start=axis.start, step=axis.step * stride, count=math.ceil(axis.count / stride))
        for axis in (maps.x, maps.z)
    )
    shapes = {name: values.shape for name, values in arrays.items()}
    thinned = maps.model_copy(update={"x": x, "z": z, "shapes": shapes})
    return thinned, b"".join(values.tobytes() for values in arrays.values())

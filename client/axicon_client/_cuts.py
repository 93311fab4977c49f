"""The parts of a live volume that a viewer shows."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from axicon_client._message import Message
from axicon_client._messages import Cut, FrameHeader


class View(Message):
    """What a viewer wants of each volume: some `cuts`, and perhaps the `whole` of it."""

    cuts: Annotated[tuple[Cut, ...], Field(max_length=4)]
    whole: bool


class Cutter:
    """Applies a view to volumes. It works out where each cut's pixels lie once for each grid."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._axes: object = None
        self._places: list[tuple[NDArray[np.intp], NDArray[np.bool_]]] = []

    def __call__(self, header: FrameHeader, pixels: memoryview) -> tuple[FrameHeader, bytes]:
        view = self._view
        if (axes := (header.x, header.y, header.z)) != self._axes:
            self._axes, self._places = axes, [_places(header, cut) for cut in view.cuts]
        volume = np.frombuffer(pixels, np.uint8).reshape(header.shape)
        parts: list[Any] = [
            volume.max(axis="zyx".index(cut.along)) if cut.along else volume.take(places) * inside
            for cut, (places, inside) in zip(view.cuts, self._places, strict=True)
        ]
        return header.model_copy(update=dict(view)), b"".join(
            [*parts, pixels if view.whole else b""]
        )


def _places(header: FrameHeader, cut: Cut) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Return each pixel's nearest voxel, and whether it lies in the volume."""
    assert header.y is not None
    rows, columns = np.indices((cut.height, cut.width), sparse=True)
    places, inside = np.zeros((cut.height, cut.width), np.intp), np.ones((1, 1), np.bool_)
    for number, axis in ((2, header.z), (1, header.y), (0, header.x)):
        position = cut.origin[number] + columns * cut.across[number] + rows * cut.down[number]
        index = np.floor((position - axis.start) / axis.step + 0.5)
        inside = inside & (index >= 0) & (index < axis.count)
        places = places * axis.count + np.clip(index, 0, axis.count - 1).astype(np.intp)
    return places, inside

"""Live frames, and their binary form.

A message is the header's length as a little-endian uint32, the header as JSON, the pixels, and any
maps.
"""

import base64
import io
import math
import struct
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from axicon import Grid
from axicon._checks.causes import one_for_each_cause
from axicon_client._message import Message
from axicon_client._messages import FrameHeader

DECIBEL_STEP = 0.5
"""Rounding errs by at most half of this, over 127 dB."""

_LENGTH = struct.Struct("<I")

Header = TypeVar("Header", bound=Message)


@dataclass(frozen=True, eq=False)
class Frame:
    """One live image.

    Attributes
    ----------
    data
        The float32 envelope, shaped (z, x) or (z, y, x). It is true to 0.25 dB down to 127 dB below
        its peak, and zero beneath that.
    grid
        Where its points lie.
    number
        The scanner's own count. A jump in it means that frames were skipped.
    revision
        The revision of the scanner's settings that made it.
    age
        From the echoes' arrival to the server's sending of the frame, in s.
    maps
        In a mode of motion, the newest fields of `axicon.Maps`, such as "vx" in m/s. Each map is
        shaped (z, x). `number` then counts ensembles.
    map_number
        The ensemble that the maps are of. While they cannot keep up, it is below `number`, and
        several frames carry the same maps.
    map_grid
        Where the maps' points lie. It covers the box, and is coarser than `grid`.
    time
        When the frame began, in s on the scanner's clock.
    ecg
        If it is on, the last seconds of the ECG: rows of a time on that clock and a voltage.
    warnings
        Why the image or the maps may be wrong, and what to do, as in `axicon.Image`.
    """

    data: NDArray[np.float32]
    grid: Grid
    number: int
    revision: int
    age: float
    maps: dict[str, NDArray[np.float32]] = field(default_factory=dict)
    map_number: int | None = None
    map_grid: Grid | None = None
    time: float = 0.0
    ecg: NDArray[np.float64] | None = None
    warnings: tuple[str, ...] = ()


def compress(image: NDArray[np.complex64], peak: float | None = None) -> tuple[float, bytes]:
    """Return the envelope's peak, unless it is given, and one logarithmic byte for each pixel."""
    levels = np.abs(image)
    peak = float(levels.max()) if peak is None else peak
    levels /= peak or 1.0
    np.maximum(levels, 1e-7, out=levels)
    np.log(levels, out=levels)
    levels *= 20 / np.log(10).item() / DECIBEL_STEP
    levels += 255.5
    return peak, np.maximum(levels, 0, out=levels).astype(np.uint8).tobytes()


def pack(header: Message, pixels: bytes | memoryview) -> bytes:
    """Return one binary message."""
    text = header.model_dump_json().encode()
    return b"".join((_LENGTH.pack(len(text)), text, pixels))


def split(kind: type[Header], message: memoryview) -> tuple[Header, memoryview]:
    """Return a binary message's header and the rest, or raise `ValueError`."""
    if len(message) < _LENGTH.size:
        raise ValueError("a message has no header")
    end = _LENGTH.size + _LENGTH.unpack_from(message)[0]
    return kind.model_validate_json(bytes(message[_LENGTH.size : end])), message[end:]


def unpack(message: bytes) -> tuple[FrameHeader, memoryview]:
    """Split a live frame, or raise `ValueError`."""
    header, pixels = split(FrameHeader, memoryview(message))
    shapes = header.maps.shapes.values() if header.maps else ()
    if header.y and (header.maps or header.cuts or not header.whole):
        raise ValueError("a volume comes whole, and with no maps")
    if len(pixels) != (header.jpeg or math.prod(header.shape)) + 4 * sum(map(math.prod, shapes)):
        raise ValueError(f"a frame of {header.shape} has {len(pixels)} bytes")
    return header, pixels


def decode(message: bytes) -> Frame:
    """Return the frame in a binary message."""
    header, pixels = unpack(message)
    levels = header.peak * 10 ** ((np.arange(256) - 255) * header.step / 20)
    levels[0] = 0
    grid = Grid(
        x=header.x.positions, y=header.y.positions if header.y else None, z=header.z.positions
    )
    end, maps, map_number, map_grid = header.jpeg or math.prod(grid.shape), {}, None, None
    image = _from_jpeg(pixels[:end], grid) if header.jpeg else np.frombuffer(pixels, np.uint8, end)
    data = levels.astype(np.float32).take(image).reshape(grid.shape)
    if header.maps:
        map_number = header.maps.number
        map_grid = Grid(x=header.maps.x.positions, z=header.maps.z.positions)
        for name, shape in header.maps.shapes.items():
            maps[name] = np.frombuffer(pixels, "<f4", math.prod(shape), end).reshape(shape).copy()
            end += maps[name].nbytes
    ecg = None
    if header.ecg:
        volts = 1e-6 * np.frombuffer(base64.b64decode(header.ecg.microvolts), "<i2")
        ecg = np.column_stack([header.ecg.times.positions, volts])
    stamp = header.number, header.revision, header.age
    warnings = one_for_each_cause(header.warnings, header.maps.warnings if header.maps else ())
    return Frame(data, grid, *stamp, maps, map_number, map_grid, header.time, ecg, warnings)


def _from_jpeg(content: memoryview, grid: Grid) -> NDArray[np.uint8]:
    import PIL.Image

    with PIL.Image.open(io.BytesIO(content), formats=["JPEG"]) as image:
        return np.asarray(image.resize((grid.x.size, grid.z.size), PIL.Image.Resampling.BILINEAR))

"""A frame as OpenIGTLink's IMAGE message, with version 1 of both headers.

pyigtl could pack it, but its checksum needs a C compiler, or else runs in pure Python.
"""

import math
import struct

import numpy as np
from fastcrc import crc64

from axicon._formats.writers.patient_space import TO_RAS
from axicon_client._messages import FrameHeader

_DEVICE_NAME = b"Axicon"
_DYNAMIC_RANGE = 60.0

# The version, type, device, time in steps of 2⁻³² s, the body's size, and its checksum.
_HEADER = struct.Struct(">H12s20sQQQ")
# The version, components, type, byte order and coordinate system, then the size, each axis's step
# as a vector, the centre, and the start and size of the part that is sent.
_IMAGE = struct.Struct(">H4B3H9f3f3H3H")
_VERSION, _SCALAR, _UINT8, _LITTLE_ENDIAN = 1, 1, 3, 2
# 3D Slicer reads every image as RAS, whatever this field says.
_RAS = 1


def image_message(header: FrameHeader, pixels: bytes, taken: float) -> bytes:
    """Return a frame that was `taken` at a Unix time. Its columns, rows and slices are x, z, −y."""
    x, y, z = header.x, header.y, header.z
    shades = np.rint(255 + 255 * (np.arange(256) - 255) * header.step / _DYNAMIC_RANGE)
    levels = np.frombuffer(pixels, np.uint8, math.prod(header.shape))
    grey = shades.clip(0).astype(np.uint8).take(levels).reshape(z.count, -1, x.count)
    image = grey.transpose(1, 0, 2)[::-1]

    steps = np.array([[x.step, 0, 0], [0, 0, z.step], [0, -y.step if y else -1e-3, 0]])
    centre = [axis.start + axis.step * (axis.count - 1) / 2 if axis else 0.0 for axis in (x, y, z)]
    place = 1e3 * np.vstack([steps, centre]) @ TO_RAS.T
    kind, size = (_VERSION, _SCALAR, _UINT8, _LITTLE_ENDIAN, _RAS), image.shape[::-1]
    body: bytes = _IMAGE.pack(*kind, *size, *place.ravel(), 0, 0, 0, *size) + image.tobytes()
    about = b"IMAGE", _DEVICE_NAME, int(taken * 2**32), len(body), crc64.ecma_182(body)
    return _HEADER.pack(_VERSION, *about) + body

"""What a station spools and then uploads: a manifest, batches of frames, and an ending.

Each is a parcel: a header and a payload as in a live frame, then the CRC-32C of both. The bytes on
the station's disk are the bytes that it sends, so one checksum covers the disk and the network.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from axicon import DamagedDataError
from axicon._store.array import checksum
from axicon_client._frames import Header, pack, split
from axicon_client._message import Message

MAX_PARCEL_SIZE = 1_000_000_000

_CHECKSUM_SIZE = len(checksum())


class Batch(Message):
    """The scanner's number for each frame in the payload, and its time from the first frame.

    `ecg` holds the trace's new points, each a time on the same clock and a voltage. A later part
    of a chain keeps the first part's clock, and its own first frame is at `origin`.
    """

    numbers: tuple[int, ...]
    times: tuple[float, ...]
    origin: float = 0.0
    ecg: tuple[tuple[float, float], ...] = ()


class Ending(Message):
    """How a recording ended. `n_fired` counts the scanner's frames in it, if that is known."""

    state: Literal["complete", "interrupted"]
    message: str = ""
    n_fired: int | None = None


def seal(header: Message, *payload: NDArray[np.uint8]) -> list[bytes | memoryview]:
    """Return a parcel in pieces, so that no frame is copied."""
    start = pack(header, b"")
    return [start, *(piece.data for piece in payload), checksum(start, *payload)]


def unseal(kind: type[Header], parcel: bytes | bytearray) -> tuple[Header, NDArray[Any]]:
    """Return a parcel's header and the bytes of its payload."""
    content = np.frombuffer(parcel, np.uint8)[:-_CHECKSUM_SIZE]
    if checksum(content) != parcel[-_CHECKSUM_SIZE:]:
        raise DamagedDataError("A part of a recording is damaged: its checksum differs.")
    try:
        header, payload = split(kind, content.data)
    except ValueError as error:
        raise DamagedDataError("A part of a recording has a malformed header.") from error
    return header, np.frombuffer(payload, np.uint8)

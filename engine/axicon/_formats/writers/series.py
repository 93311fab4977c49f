"""What every writer is given."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from axicon._acquisition import Samples
from axicon._formats.frames import size_of
from axicon._model import Model, Number

Progress = Callable[[int, int], object]
"""Called with how much is done, and how much there is in all."""

_BATCH_SIZE = 16_000_000


class Style(Model):
    """How images are written. `axicon.save` explains each."""

    dynamic_range: Number = Field(default=60.0, gt=0, le=200)
    rulers: bool = True
    frame_rate: Number | None = Field(default=None, ge=1, le=120)
    field: str | None = Field(default=None, max_length=64)
    peak: Number | None = Field(default=None, ge=0)


def batches(array: Samples, progress: Progress) -> Iterator[tuple[slice, NDArray[Any]]]:
    """Yield an array a few entries of its first axis at a time, and tell of each that is done."""
    count = array.shape[0]
    step = max(_BATCH_SIZE * count // max(size_of(array), 1), 1)
    for start in range(0, count, step):
        part = slice(start, min(start + step, count))
        yield part, np.asarray(array[part])
        progress(part.stop, count)


def unheard(done: int, total: int) -> None:
    """Take word of progress that nobody asked for."""


def exact_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return float32 if it holds such samples or their parts exactly, and else float64."""
    return np.dtype(np.float32 if np.can_cast(dtype, np.complex64) else np.float64)

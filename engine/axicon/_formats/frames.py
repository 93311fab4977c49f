"""Samples that stay in their file until they are needed, and the limit on what a file may hold."""

import contextlib
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pydantic import ValidationError

from axicon._acquisition import Samples
from axicon._errors import AxiconError, FileError, TooLargeError
from axicon._files import in_bytes
from axicon._memory import require_memory
from axicon._model import explain
from axicon._store.array import chosen_rows

SMALL = 64_000_000
"""Up to so many bytes are read at once."""

_ALWAYS_ALLOWED = 4_000_000_000
_MOST_GROWTH = 100
_COUNT_ALWAYS_ALLOWED = 100_000
_LEAST_BYTES_EACH = 16


@contextlib.contextmanager
def as_damage(name: str) -> Iterator[None]:
    """Name the file in whatever its bytes make a library raise, which is every kind of error."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (AxiconError, MemoryError):
        raise
    except Exception as error:
        said = explain(error.errors()).rstrip(".") if isinstance(error, ValidationError) else error
        cause = " ".join(str(said).strip("'\"").split())[:200] or type(error).__name__
        raise FileError(
            f"{name} is cut off or damaged ({cause}). Copy or save it again."
        ) from error


class Allowance:
    """Counts the bytes that a file says it unpacks to, before any of them is read."""

    def __init__(self, path: Path, name: str = "") -> None:
        self._name, self._taken = name or path.name, 0.0
        self._limit = max(_ALWAYS_ALLOWED, _MOST_GROWTH * path.stat().st_size)

    def take(self, n_bytes: float) -> None:
        self._taken += n_bytes
        if self._taken > self._limit:
            raise TooLargeError(
                f"{self._name} would unpack to at least {in_bytes(self._taken)}. The limit is "
                f"{in_bytes(_ALWAYS_ALLOWED)}, or {_MOST_GROWTH} times the file's size if that is "
                "more. Save it without compression, or without its empty part."
            )


def require_held(name: str, count: int, noun: str, file_size: int) -> None:
    """Refuse more frames, or the like, than a file could hold. Each takes time, however small."""
    if count > (limit := max(_COUNT_ALWAYS_ALLOWED, file_size // _LEAST_BYTES_EACH)):
        raise TooLargeError(
            f"{name} claims {count:,} {noun}, and the limit for a file of {in_bytes(file_size)} "
            f"is {limit:,}. Check its axes, or save it without its empty part."
        )


def size_of(array: Samples) -> int:
    return math.prod(array.shape) * np.dtype(array.dtype).itemsize


def whole(array: Samples, what: str) -> NDArray[Any]:
    """Read an array, if it fits."""
    require_memory(3 * size_of(array), f"Reading {what}", "Save fewer frames in each file.")
    return np.asarray(array[(slice(None),) * len(array.shape)])


class Frames:
    """(frame, transmit, element, sample), of which `read` gives one frame."""

    def __init__(self, name: str, count: int, read: Callable[[int], NDArray[Any]]) -> None:
        self._name, self._read = name, read
        if count < 1:
            raise FileError(f"{name} holds no frames.")
        first = self._frame(0)
        self.shape, self.dtype = (count, *first.shape), first.dtype.newbyteorder("=")

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[:], dtype)

    def __getitem__(self, key: Any, /) -> Any:
        first, *rest = key if isinstance(key, tuple) and key else (key,)
        if first is None or first is Ellipsis or isinstance(first, tuple) or np.ndim(first) > 1:
            return self[:][key]
        chosen = chosen_rows(len(self), first)
        size = chosen.size * size_of(self) // len(self)
        require_memory(size, f"Reading {self._name}", "Read fewer frames at a time.")
        values = np.empty((chosen.size, *self.shape[1:]), self.dtype)
        for place, frame in enumerate(chosen.ravel().tolist()):
            values[place] = self._frame(frame)
        if isinstance(first, slice):
            return values[:, *rest]
        return values[np.arange(chosen.size).reshape(chosen.shape)[()], *rest]

    def _frame(self, index: int) -> NDArray[Any]:
        with as_damage(self._name):
            return self._read(index)


def changed(name: str, samples: Samples, change: Callable[[NDArray[Any]], NDArray[Any]]) -> Frames:
    """Return the samples with `change` applied to each frame as it is read."""
    return Frames(name, samples.shape[0], lambda frame: change(samples[frame]))

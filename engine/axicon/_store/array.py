"""One Zarr array, cut into chunks along its first axis only."""

import json
import math
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import google_crc32c
import numpy as np
from numpy.typing import DTypeLike, NDArray

from axicon._errors import DamagedDataError, InputError
from axicon._files import (
    make_folder,
    replacing,
    require_space,
    sync_folder,
    watching_space,
    when_unlocked,
    write_durably,
)
from axicon._memory import require_memory

Place = Path | zipfile.Path
"""A folder, on disk or in a ZIP file."""

METADATA = "zarr.json"
READ_FAULTS = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)

_CHECKSUM_SIZE = 4
_MAX_METADATA_SIZE = 64_000_000
# A whole chunk is read for any row of it. Axicon lets rows share at most 4 MB.
_MAX_SHARED_CHUNK_SIZE = 16_000_000
_TYPES = {
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
    *("float16", "float32", "float64", "complex64", "complex128"),
}


def checksum(*pieces: bytes | NDArray[np.uint8]) -> bytes:
    """Return the CRC-32C of the pieces, as Zarr stores it."""
    value = 0
    for piece in pieces:
        value = google_crc32c.extend(value, piece)
    return value.to_bytes(_CHECKSUM_SIZE, "little")


def as_bytes(array: NDArray[Any]) -> NDArray[np.uint8]:
    """Return an array's values in C order and little-endian, copied only if they are not so."""
    return np.ascontiguousarray(array, array.dtype.newbyteorder("<")).reshape(-1).view(np.uint8)


def chosen_rows(n_rows: int, key: Any) -> NDArray[np.intp]:
    """Return `np.arange(n_rows)[key]`. One row or a slice costs nothing for the rows left out."""
    if isinstance(key, slice):
        return np.arange(*key.indices(n_rows))
    if type(key) is int and -n_rows <= key < n_rows:
        return np.array(key % n_rows)
    return np.asarray(np.arange(n_rows)[key])


def read_metadata(place: Place, what: str) -> dict[str, Any]:
    """Return the description of a group or an array."""
    try:
        with when_unlocked(lambda: (place / METADATA).open("rb")) as file:
            metadata = json.loads(file.read(_MAX_METADATA_SIZE))
    except FileNotFoundError:
        raise DamagedDataError(f"The description of {what} ({METADATA}) is missing.") from None
    except (*READ_FAULTS, ValueError) as error:
        raise DamagedDataError(f"The description of {what} is damaged: {error}.") from error
    if not isinstance(metadata, dict):
        raise DamagedDataError(f"The description of {what} is damaged: it is no JSON object.")
    return metadata


class StoredArray:
    """An array that is read on demand. Slicing it gives an ndarray, or `DamagedDataError`.

    `what` names it in messages. Each chunk holds `chunk_rows` entries of the first axis.

    A vector's last chunk is rewritten as it grows, so an old copy of it has a good checksum too.
    It is therefore padded with a value that no entry has, and reading that is an error. A vector
    that never grows need not be `guarded` so, and may then hold NaN.
    """

    def __init__(
        self,
        place: Place,
        what: str,
        *,
        shape: Sequence[int],
        dtype: DTypeLike,
        axes: Sequence[str],
        chunk_rows: int = 1,
        guarded: bool = True,
    ) -> None:
        self.place, self.what, self.axes, self.chunk_rows = place, what, tuple(axes), chunk_rows
        self.shape = tuple(shape)
        self._guarded = guarded and len(self.shape) == 1
        self.dtype = np.dtype(dtype).newbyteorder("<")
        if self.dtype.name not in _TYPES:
            raise InputError(f"Zarr cannot hold values of type {self.dtype.name}.")
        self.row_size = math.prod(self.shape[1:]) * self.dtype.itemsize

    @classmethod
    def open(cls, place: Place, what: str) -> Self:
        """Read an array's description. No chunk is read."""
        metadata = read_metadata(place, what)
        try:
            shape, axes = metadata["shape"], metadata["dimension_names"]
            rows = metadata["chunk_grid"]["configuration"]["chunk_shape"][0]
            sound = all(type(size) is int and size > 0 for size in (shape[0] + 1, rows, *shape[1:]))
            if sound and len(axes) == len(shape) and metadata["data_type"] in _TYPES:
                array = cls(
                    place,
                    what,
                    shape=shape,
                    dtype=metadata["data_type"],
                    axes=axes,
                    chunk_rows=rows,
                    guarded=metadata["fill_value"] != 0,
                )
                # The fill value is for other readers: here, a missing chunk is an error.
                expected = array._metadata() | {"fill_value": metadata["fill_value"]}
                is_small = rows == 1 or rows * array.row_size <= _MAX_SHARED_CHUNK_SIZE
                if is_small and expected.items() <= metadata.items():
                    return array
        except (LookupError, TypeError):
            pass
        raise DamagedDataError(f"The description of {what} is damaged, or not as Axicon writes it.")

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.read(range(len(self))), dtype)

    def __getitem__(self, key: Any, /) -> Any:
        first, *rest = key if isinstance(key, tuple) and key else (key,)
        if isinstance(first, slice):
            return self.read(range(len(self))[first])[:, *rest]
        if first is None or np.ndim(first) > 1 or np.asarray(first).dtype.kind not in "iub":
            return np.asarray(self)[key]
        rows = chosen_rows(len(self), first)
        wanted, places = np.unique(rows, return_inverse=True)
        return self.read(wanted.tolist())[places.reshape(rows.shape)[()], *rest]

    def read(self, rows: Sequence[int]) -> NDArray[Any]:
        """Return these entries of the first axis."""
        values = self._read(rows)
        if self._guarded and (blank := np.isnan(values) | (values == self._blank)).any():
            raise DamagedDataError(
                f"There is no value for frame {rows[int(blank.argmax())]} in {self.what}. Its "
                "chunk was damaged, or came from a backup that was taken during the recording."
            )
        return values

    def _read(self, rows: Sequence[int]) -> NDArray[Any]:
        if len(rows) == 1:
            index, row = divmod(rows[0], self.chunk_rows)
            return self._values(index)[row : row + 1]
        require_memory(len(rows) * self.row_size, f"Reading {self.what}", "Read fewer frames.")
        values = np.empty((len(rows), *self.shape[1:]), self.dtype)
        if isinstance(rows, range) and rows.step == 1 and rows:
            for index in range(rows[0] // self.chunk_rows, rows[-1] // self.chunk_rows + 1):
                first = index * self.chunk_rows
                part = self._values(index)[max(rows.start - first, 0) : rows.stop - first]
                values[max(first - rows.start, 0) :][: len(part)] = part
            return values
        held = None
        for place, wanted in enumerate(rows):
            index, row = divmod(wanted, self.chunk_rows)
            if index != held:
                held, chunk = index, self._values(index)
            values[place] = chunk[row]
        return values

    def files(self) -> Iterator[tuple[str, bytes | memoryview]]:
        """Yield the name and the checked content of each of the array's files."""
        yield METADATA, self._metadata_text()
        for index in self._chunks():
            yield self._key(index), self._whole_chunk(index).data

    def faults(self) -> Iterator[str]:
        """Read every chunk, and say what is wrong with each bad one."""
        for index in self._chunks():
            try:
                self._whole_chunk(index)
            except DamagedDataError as error:
                yield str(error)

    def create(self) -> Self:
        """Write the array's description in a new folder."""
        make_folder(self._folder)
        self.resize(len(self))
        return self

    def resize(self, n_rows: int) -> None:
        """Say on disk how long the array is. Grow it only over chunks that are written."""
        self.shape = (n_rows, *self.shape[1:])
        write_durably(self._folder / METADATA, self._metadata_text())

    def write(self, start: int, values: NDArray[Any], *, cached: bool = True) -> None:
        """Put `values` on disk from row `start`. What follows them in their last chunk is lost."""
        if before := start % self.chunk_rows:
            try:
                earlier = self._values(start // self.chunk_rows)[:before]
            except DamagedDataError:  # What is lost stays an error to read, and holds up nothing.
                if not self._guarded:
                    raise
                earlier = np.full(before, self._blank, self.dtype)
            values = np.concatenate([earlier, values])
        require_space(self._folder, len(values) * self.row_size)
        with watching_space(self._folder):
            for index, row in enumerate(
                range(0, len(values), self.chunk_rows), start // self.chunk_rows
            ):
                chunk = values[row : row + self.chunk_rows].astype(self.dtype, copy=False)
                data = as_bytes(chunk)
                spare = (self.chunk_rows - len(chunk), *self.shape[1:])
                padding = np.full(spare, self._blank, self.dtype).tobytes()
                with replacing(self._folder / self._key(index), cached=cached) as file:
                    file.writelines([data.data, padding, checksum(data, padding)])
            sync_folder(self._folder)

    @property
    def _folder(self) -> Path:
        assert isinstance(self.place, Path), "a ZIP file is only read"
        return self.place

    @property
    def _blank(self) -> float:
        if not self._guarded:
            return 0
        return np.iinfo(self.dtype.name).min if self.dtype.kind in "iu" else math.nan

    def _whole_chunk(self, index: int) -> NDArray[np.uint8]:
        if self._guarded:
            self.read(range(len(self))[index * self.chunk_rows :][: self.chunk_rows])
        return self._chunk(index)

    def _chunks(self) -> Iterable[int]:
        return range(-(-len(self) // self.chunk_rows))

    def _key(self, index: int) -> str:
        return f"c.{index}" + ".0" * (len(self.shape) - 1)

    def _values(self, index: int) -> NDArray[Any]:
        data = self._chunk(index)[:-_CHECKSUM_SIZE]
        return data.view(self.dtype).reshape(self.chunk_rows, *self.shape[1:])

    def _chunk(self, index: int) -> NDArray[np.uint8]:
        size = self.chunk_rows * self.row_size + _CHECKSUM_SIZE
        require_memory(size, f"A chunk of {self.what}", "Read it on a larger machine.")
        data = np.empty(size, np.uint8)
        try:
            with when_unlocked(lambda: (self.place / self._key(index)).open("rb")) as file:
                whole = file.readinto(data) == size and not file.read(1)  # type: ignore[attr-defined]
        except FileNotFoundError:
            fault = "is missing"
        except READ_FAULTS as error:
            fault = f"cannot be read: {getattr(error, 'strerror', None) or error}"
        else:
            if whole and checksum(data[:-_CHECKSUM_SIZE]) == data[-_CHECKSUM_SIZE:].tobytes():
                return data
            fault = "is damaged: " + ("its checksum differs" if whole else "its size is wrong")
        first, last = index * self.chunk_rows, min((index + 1) * self.chunk_rows, len(self)) - 1
        noun = "frame" if self.axes[0] == "frame" else "point"
        rows = f"{noun} {first}" if last <= first else f"{noun}s {first} to {last}"
        raise DamagedDataError(
            f"The chunk with {rows} of {self.what} {fault}. Take {self.place.name}/"
            f"{self._key(index)} from a backup."
        )

    def _metadata(self) -> dict[str, Any]:
        blank = "NaN" if math.isnan(self._blank) else self._blank
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": list(self.shape),
            "data_type": self.dtype.name,
            "dimension_names": list(self.axes),
            "chunk_grid": {
                "name": "regular",
                "configuration": {"chunk_shape": [self.chunk_rows, *self.shape[1:]]},
            },
            # With "/", every chunk would need folders of its own, and each must be synced.
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": [blank, blank] if self.dtype.kind == "c" else blank,
            "codecs": [
                {"name": "bytes", "configuration": {"endian": "little"}},
                {"name": "crc32c"},
            ],
        }

    def _metadata_text(self) -> bytes:
        return json.dumps(self._metadata(), indent=2).encode()

"""A Zarr group: some arrays, and attributes that say what they are."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Self

from numpy.typing import DTypeLike, NDArray

from axicon._errors import DamagedDataError, FileError
from axicon._files import make_folder, write_durably
from axicon._store.array import METADATA, Place, StoredArray, checksum, read_metadata

FORMAT = 1

VECTOR_CHUNK = 4096


class Group:
    """A stored recording or result.

    Attributes
    ----------
    attributes
        They hold `axicon_format`, `kind`, the names of the `arrays`, and their own `checksum`.
    n_frames
        How many frames to show of each array that has frames. None is as many as the first array
        has: it is always the last to grow.
    """

    def __init__(
        self, place: Place, what: str, attributes: dict[str, Any], n_frames: int | None = None
    ) -> None:
        self.place, self.what, self.attributes, self.n_frames = place, what, attributes, n_frames
        self.names: list[str] = attributes["arrays"]

    @classmethod
    def create(cls, path: Path, kind: str, names: Sequence[str], **attributes: Any) -> Self:
        """Make a group whose arrays are still to be added."""
        attributes = {"axicon_format": FORMAT, "kind": kind, "arrays": list(names), **attributes}
        group = cls(path, path.name, attributes | {"checksum": _digest(attributes)})
        make_folder(path)
        write_durably(path / METADATA, group._metadata_text())
        return group

    @classmethod
    def open(cls, place: Place, what: str, n_frames: int | None = None) -> Self:
        """Read a group's attributes, and check them."""
        attributes = read_metadata(place, what).get("attributes")
        if not isinstance(attributes, dict) or "axicon_format" not in attributes:
            raise FileError(f"{what} is a Zarr store, but not one that Axicon wrote.")
        if isinstance(version := attributes["axicon_format"], int) and version > FORMAT:
            raise FileError(
                f"{what} has format {version}, and this Axicon reads up to {FORMAT}. Update Axicon."
            )
        signed = {name: value for name, value in attributes.items() if name != "checksum"}
        names = attributes.get("arrays")
        plain = isinstance(names, list) and all(str(name).isidentifier() for name in names)
        if attributes.get("checksum") != _digest(signed) or not plain or not names:
            raise DamagedDataError(
                f"The description of {what} is damaged or was edited: its checksum differs."
            )
        return cls(place, what, attributes, n_frames)

    def annotated(self, **attributes: Any) -> Self:
        """Return the same group with more attributes, which are not written."""
        signed = {k: v for k, v in (self.attributes | attributes).items() if k != "checksum"}
        return type(self)(
            self.place, self.what, signed | {"checksum": _digest(signed)}, self.n_frames
        )

    def annotate(self, **attributes: Any) -> None:
        """Add attributes. Whoever reads them meanwhile finds either the old or the new."""
        assert isinstance(self.place, Path)
        self.attributes = self.annotated(**attributes).attributes
        write_durably(self.place / METADATA, self._metadata_text())

    def add(
        self,
        name: str,
        axes: Sequence[str],
        shape: Sequence[int],
        dtype: DTypeLike,
        chunk_rows: int = 1,
        *,
        guarded: bool = False,
    ) -> StoredArray:
        """Create an array with no chunks yet."""
        form: dict[str, Any] = {
            "shape": shape,
            "dtype": dtype,
            "axes": axes,
            "chunk_rows": chunk_rows,
        }
        return StoredArray(self.place / name, name, **form, guarded=guarded).create()

    def add_vector(self, name: str, axis: str, values: NDArray[Any]) -> None:
        """Create an array with one axis, and write it."""
        rows = min(len(values), VECTOR_CHUNK) or VECTOR_CHUNK
        self.add(name, [axis], values.shape, values.dtype, rows, guarded=True).write(0, values)

    def __getitem__(self, name: str) -> StoredArray:
        what = self.what if name == self.names[0] else f"the {name} of {self.what}"
        array = StoredArray.open(self.place / name, what)
        if array.axes[0] == "frame":
            if self.n_frames is None:
                self.n_frames = len(array if name == self.names[0] else self[self.names[0]])
            if len(array) < self.n_frames:
                raise DamagedDataError(
                    f"There should be {self.n_frames} frames in {what}, not {len(array)}."
                )
            array.shape = (self.n_frames, *array.shape[1:])
        return array

    def files(self) -> Iterator[tuple[str, bytes | memoryview]]:
        """Yield the path and the checked content of each file."""
        yield METADATA, self._metadata_text()
        for name in self.names:
            for key, content in self[name].files():
                yield f"{name}/{key}", content

    def faults(self) -> Iterator[str]:
        """Read everything, and say what is wrong with each bad part."""
        for name in self.names:
            try:
                yield from self[name].faults()
            except DamagedDataError as error:
                yield str(error)

    def _metadata_text(self) -> bytes:
        metadata = {"zarr_format": 3, "node_type": "group", "attributes": self.attributes}
        return json.dumps(metadata).encode()


def _digest(attributes: dict[str, Any]) -> str:
    return checksum(json.dumps(attributes, sort_keys=True).encode()).hex()

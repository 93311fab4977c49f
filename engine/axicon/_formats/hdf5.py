"""Reading HDF5, and never anything outside the one file."""

import contextlib
import math
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import hdf5plugin  # noqa: F401  zea compresses with Blosc.
import numpy as np
from numpy.typing import NDArray

from axicon._errors import FileError
from axicon._formats.frames import Allowance, whole

_MOST_SOFT_LINKS = 8


@dataclass(frozen=True)
class Dataset:
    """An array that is read on demand. Complex values come in two parts, or in two fields."""

    real: Any
    imag: Any = None
    reverse: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.real.shape[:: -1 if self.reverse else 1])

    @property
    def dtype(self) -> np.dtype[Any]:
        stored: np.dtype[Any] = self.real.dtype
        if stored.names or self.imag is not None:
            return np.result_type(stored[0] if stored.names else stored, np.complex64)
        return stored

    def __getitem__(self, key: tuple[int | slice, ...], /) -> NDArray[Any]:
        key = (*key, *[slice(None)] * (len(self.shape) - len(key)))[:: -1 if self.reverse else 1]
        values = np.asarray(self.real[key])
        if values.dtype.names:
            values = joined(values["real"], values["imag"])
        elif self.imag is not None:
            values = joined(values, self.imag[key])
        return values.T if self.reverse else values


def joined(real: NDArray[Any], imag: NDArray[Any]) -> NDArray[Any]:
    """Return complex values, as precise as their parts."""
    values = np.empty(real.shape, np.result_type(real, np.complex64))
    values.real, values.imag = real, imag
    return values


def _open(path: Path) -> Any:
    """Open a file that this process or another may have open already.

    Within a process, HDF5 shares a file only among those who lock it alike, so h5py's default comes
    first. That fails on a file that another process has locked, and on some network drives.
    """
    with contextlib.suppress(OSError):
        return _unlocked(h5py.File(path, "r"))
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "already open" not in str(error) and "flag values" not in str(error):
            raise
    raise FileError(
        f"{path.name} is open in a program that may still be writing it, or that program stopped "
        "without closing it. Close it there, or open a copy after `h5clear -s`."
    )


def _unlocked(root: Any) -> Any:
    """Let other programs write a file that only Axicon has open: it may stay so for hours."""
    is_alone = h5py.h5f.get_obj_count(root.id, h5py.h5f.OBJ_FILE) == 1
    if sys.platform != "win32" and is_alone:
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.flock(root.id.get_vfd_handle(), fcntl.LOCK_UN)
    return root


class Hdf5:
    """An open file. It closes once nothing refers to its datasets."""

    def __init__(self, path: Path) -> None:
        self.name, self._allowance, self._counted = path.name, Allowance(path), set[object]()
        self.root = _open(path)

    def find(self, group: Any, path: str, hops: int = 0) -> Any:
        """Return a group's member, or None."""
        node = self.root if path.startswith("/") else group
        for name in filter(None, path.split("/")):
            link = node.get(name, getlink=True) if isinstance(node, h5py.Group) else None
            if isinstance(link, h5py.ExternalLink):
                raise self._elsewhere(name)
            if link is None or hops > _MOST_SOFT_LINKS:
                return None
            soft = isinstance(link, h5py.SoftLink)
            node = self.find(node, link.path, hops + 1) if soft else node[name]
        return self.checked(node)

    def checked(self, node: Any) -> Any:
        """Return a node, unless its values lie elsewhere or are too many."""
        if isinstance(node, h5py.Dataset) and node.id not in self._counted:
            if node.external or node.is_virtual:
                raise self._elsewhere(node.name)
            count = max(math.prod(node.shape or ()), math.prod(node.chunks or ()))
            self._allowance.take(count * node.dtype.itemsize)
            if count > 1000:
                self._counted.add(node.id)
        return node

    def walk(self, depth: int = 6) -> dict[str, Any]:
        """Return each group and dataset once, by its path."""
        found, seen, level = {}, {self.root.id}, {"": self.root}
        for _ in range(depth):
            members = {
                f"{path}/{name}".lstrip("/"): self.find(group, name)
                for path, group in level.items()
                if isinstance(group, h5py.Group)
                for name in group
            }
            level = {}
            for path, node in members.items():
                if node is not None and node.id not in seen:
                    seen.add(node.id)
                    found[path] = level[path] = node
        return found

    def need(self, group: Any, path: str) -> Any:
        if (node := self.find(group, path)) is None:
            raise FileError(f"{self.name} lacks {group.name.rstrip('/')}/{path}.")
        return node

    def array(self, node: Any) -> Dataset:
        """Return a dataset of numbers, or a group of its `real` and `imag` parts."""
        parts = [node]
        if isinstance(node, h5py.Group):
            parts = [self.need(node, "real"), self.need(node, "imag")]
        if not all(is_numeric(part) and part.shape == parts[0].shape for part in parts):
            raise FileError(f"In {self.name}, {node.name} is not an array of numbers.")
        return Dataset(*parts)

    def values(self, group: Any, path: str) -> NDArray[np.float64] | None:
        """Return a member's real numbers, if it has any."""
        if (node := self.find(group, path)) is None or getattr(node, "size", 1) in (0, None):
            return None
        return np.asarray(whole(self.array(node), self.name).real, np.float64)

    def number(self, group: Any, path: str) -> float | None:
        values = self.values(group, path)
        return None if values is None else float(values.flat[0])

    def required(self, group: Any, path: str) -> NDArray[np.float64]:
        if (values := self.values(group, path)) is None:
            raise FileError(f"{self.name} lacks {group.name.rstrip('/')}/{path}.")
        return values

    def _elsewhere(self, name: str) -> FileError:
        return FileError(
            f"{self.name} keeps {name} in another file, and such links are refused. "
            "Save it as one file."
        )


def is_numeric(node: Any) -> bool:
    if not isinstance(node, h5py.Dataset) or node.shape is None:
        return False
    return bool(node.dtype.kind in "iufcb" or node.dtype.names == ("real", "imag"))


def attribute(node: Any, name: str) -> Any:
    """Return an attribute's text or one number, however it is wrapped, or None."""
    if name not in node.attrs or not (values := np.ravel(node.attrs[name])).size:
        return None
    value = values[:1].tolist()[0]
    return value.decode(errors="replace").strip("\0") if isinstance(value, bytes) else value

"""How kernels are compiled, and how wide this processor's vectors are."""

import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.codegen import get_host_cpu_features

from axicon._kernel_cache import cached_jit

_Function = TypeVar("_Function", bound=Callable[..., Any])

_FEATURES = (
    get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES
)

LANES = 16 if "+avx512f" in _FEATURES else 8
"""Floats in a vector. Numba keys its cache on the same features."""

_METHODS = Path(__file__).parents[1]


def watched_folders(file: Path) -> set[Path]:
    """Return the folders from which a kernel in `file` may take code and constants."""
    return {_METHODS} if file.is_relative_to(_METHODS) else {_METHODS, file.parent}


@functools.cache
def _checksum(folder: Path) -> str:
    return f"{zlib.crc32(b''.join(map(Path.read_bytes, sorted(folder.rglob('*.py'))))):08x}"


def kernel(function: _Function) -> _Function:
    """Compile a serial function that releases the GIL. NaN and infinity keep their meaning."""
    # Numba's cache watches only a kernel's own file, but kernels inline code and constants from
    # their neighbours. The cache's file names come from `__qualname__`, so checksums go there.
    for folder in sorted(watched_folders(Path(function.__code__.co_filename))):
        function.__qualname__ += f"_{_checksum(folder)}"
    return cached_jit(nogil=True, fastmath={"contract", "reassoc"}, error_model="numpy")(function)

"""How kernels are compiled, and how wide this processor's vectors are."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import get_host_cpu_features

_Function = TypeVar("_Function", bound=Callable[..., Any])

_FEATURES = (
    get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES
)

LANES = 16 if "+avx512f" in _FEATURES else 8
"""Floats in a vector. Numba keys its cache on the same features."""

# Numba's cache watches only a kernel's own file, but kernels inline code and constants from their
# neighbours. The cache's file names come from `__qualname__`, so this goes there.
_SOURCES = zlib.crc32(
    b"".join(map(Path.read_bytes, sorted(Path(__file__).parents[1].rglob("*.py"))))
)


def kernel(function: _Function) -> _Function:
    """Compile a serial function that releases the GIL. NaN and infinity keep their meaning."""
    function.__qualname__ += f"_{_SOURCES:08x}"
    options = {"nogil": True, "cache": True, "error_model": "numpy"}
    return cast(_Function, numba.njit(fastmath={"contract", "reassoc"}, **options)(function))

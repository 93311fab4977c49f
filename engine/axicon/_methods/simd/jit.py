"""How kernels are compiled, and how wide this processor's vectors are."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import get_host_cpu_features

_Function = TypeVar("_Function", bound=Callable[..., Any])

_FEATURES = (
    get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES
)

LANES = 16 if "+avx512f" in _FEATURES else 8
"""Floats in a vector. Numba keys its cache on the same features."""


def kernel(function: _Function) -> _Function:
    """Compile a serial function that releases the GIL. NaN and infinity keep their meaning."""
    options = {"nogil": True, "cache": True, "error_model": "numpy"}
    return cast(_Function, numba.njit(fastmath={"contract", "reassoc"}, **options)(function))

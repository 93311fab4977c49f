"""Keeping compiled kernels on disk. A cache that cannot be written or read costs only time.

Numba's own `cache=True` raises if it finds no writable folder, if the disk is full, and if a power
cut has left one of its files empty.
"""

import contextlib
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, NullCache

_log = logging.getLogger(__name__)

_Function = TypeVar("_Function", bound=Callable[..., Any])

_has_warned = False


def cached_jit(**options: Any) -> Callable[[_Function], _Function]:
    """As `numba.njit(cache=True, **options)`."""

    def decorate(function: _Function) -> _Function:
        dispatcher = numba.njit(**options)(function)
        if not numba.config.DISABLE_JIT:
            try:
                dispatcher._cache = _TolerantCache(function)
            except RuntimeError:
                dispatcher._cache = _MissingCache()
        return cast(_Function, dispatcher)

    return decorate


class _TolerantCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:  # It reads the index first, which may still be damaged.
            _warn_once(f"{self.cache_path} ({getattr(error, 'strerror', None) or error})")


class _MissingCache(NullCache):
    """Says so only once something is compiled, so that other commands stay quiet."""

    def save_overload(self, sig: Any, cres: Any) -> None:
        folders = [numba.config.CACHE_DIR, "the installation or the user's cache folder"]
        _warn_once(", ".join(filter(None, folders)))


def _warn_once(place: str) -> None:
    global _has_warned
    if not _has_warned:
        _has_warned = True
        _log.warning(
            "Compiled kernels cannot be saved in %s, so every start compiles them again. "
            "Set NUMBA_CACHE_DIR to a folder that can be written.",
            place,
        )

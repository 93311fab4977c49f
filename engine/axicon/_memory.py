"""Refusing work that would not fit in memory, before any of it is allocated."""

import psutil

from axicon._errors import TooLargeError

# Asking the system costs as much as a small frame, and any machine can spare this much.
_ALWAYS_FITS = 64e6


def require_memory(n_bytes: float, what: str, advice: str) -> None:
    """Raise `TooLargeError` unless `n_bytes` fit in the memory that is free now."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (free := psutil.virtual_memory().available):
        raise TooLargeError(
            f"{what} needs {n_bytes / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. "
            f"{advice}"
        )


def require_budget(n_bytes: float, budget: float, what: str, advice: str) -> None:
    """Raise `TooLargeError` unless `n_bytes` fit both a `memory_budget` and what is free."""
    if n_bytes > budget:
        raise TooLargeError(
            f"{what} needs {n_bytes / 1e9:,.2f} GB of memory, and the budget is "
            f"{budget / 1e9:g} GB. {advice}, or a larger memory_budget."
        )
    require_memory(n_bytes, what, f"{advice}.")

"""Refusing work that would not fit in memory, before any of it is allocated."""

from axicon._errors import TooLargeError
from axicon._memory_limits import memory_limits

# Asking the system costs as much as a small frame, and any machine can spare this much.
_ALWAYS_FITS = 64e6


def available_memory() -> int:
    """Return the bytes that this process can take now, under every limit on it."""
    return min(limit.free for limit in memory_limits())


def memory_limit() -> int:
    """Return the most bytes that this process could ever hold."""
    return min(limit.total for limit in memory_limits())


def require_memory(n_bytes: float, what: str, advice: str) -> None:
    """Raise `TooLargeError` unless `n_bytes` fit in the memory that is free now."""
    if n_bytes <= _ALWAYS_FITS:
        return
    limit = min(memory_limits(), key=lambda limit: limit.free)
    if n_bytes > limit.free:
        under = f" of the {limit.total / 1e9:,.1f} GB that {limit.source} allows"
        raise TooLargeError(
            f"{what} needs {n_bytes / 1e9:,.1f} GB of memory, and {limit.free / 1e9:,.1f} GB is "
            f"free{under if limit.source else ''}. {advice}"
        )


def require_budget(n_bytes: float, budget: float, what: str, advice: str) -> None:
    """Raise `TooLargeError` unless `n_bytes` fit both a `memory_budget` and what is free."""
    if n_bytes > budget:
        raise TooLargeError(
            f"{what} needs {n_bytes / 1e9:,.2f} GB of memory, and the budget is "
            f"{budget / 1e9:g} GB. {advice}, or a larger memory_budget."
        )
    require_memory(n_bytes, what, f"{advice}.")

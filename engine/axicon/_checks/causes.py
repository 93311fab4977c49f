"""Keeping one warning for each cause."""

from collections.abc import Iterable


def cause_of(warning: str) -> str:
    """Return the words before a warning's colon."""
    return warning.partition(":")[0]


def one_for_each_cause(*groups: Iterable[str]) -> tuple[str, ...]:
    """Return the first warning of each cause, since the parts of a result repeat them."""
    first: dict[str, str] = {}
    for group in groups:
        for warning in group:
            first.setdefault(cause_of(warning), warning)
    return tuple(first.values())

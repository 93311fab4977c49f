"""Why a worker's process ended, and how often one task may cost a worker."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

TOPIC = "axicon-lost-workers"
"""The scheduler's events, by which a supervisor tells the server of a `Loss`."""

LossKind = Literal["cancelled", "memory", "hung", "frozen", "crashed", "killed", "vanished"]

# What ran out of memory would do so again. What is killed from outside is seldom to blame.
_MOST: dict[LossKind, int] = {"memory": 1, "killed": 8}
_USUAL_MOST = 3

LESS_MEMORY = "Use a smaller or coarser grid, or give the workers more memory or fewer threads."


@dataclass(frozen=True)
class Loss:
    """`cause` ends a sentence that begins "The worker"."""

    kind: LossKind
    cause: str


class Losses:
    """Counts the workers that were lost at each piece of work."""

    def __init__(self) -> None:
        self._counts = Counter[tuple[Hashable, LossKind]]()

    def add(self, piece: Hashable, loss: Loss) -> tuple[str, str] | None:
        """Return the name and the message of the error, if it is time to give up."""
        if loss.kind == "cancelled":  # That was the task before this one.
            return None
        self._counts[piece, loss.kind] += 1
        if (count := self._counts[piece, loss.kind]) < _MOST.get(loss.kind, _USUAL_MOST):
            return None
        if loss.kind == "memory":
            return "TooLargeError", f"The job's worker {loss.cause}. {LESS_MEMORY}"
        return (
            "WorkerLostError",
            f"{count} workers were lost at the same frames. The last one {loss.cause}.",
        )

    @property
    def any_hung(self) -> bool:
        return any(kind == "hung" for _, kind in self._counts)

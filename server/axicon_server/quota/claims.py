"""Room that is set aside for what is on its way into the catalogue."""

from pathlib import Path
from typing import Self

_claims: dict[Path, set["Claim"]] = {}


class Claim:
    """Its `size` counts toward the quota of the data directory `root`, until it is released."""

    def __init__(self, root: Path, size: int = 0) -> None:
        self.size, self._others = size, _claims.setdefault(root, set())
        self._others.add(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def release(self) -> None:
        self._others.discard(self)


def claimed(root: Path) -> int:
    return sum(claim.size for claim in _claims.get(root, set()).copy())

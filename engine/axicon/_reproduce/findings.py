"""What an experiment gives to the report."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from axicon._formats.writers.picture import png
from axicon._image import Grid


@dataclass(frozen=True)
class Finding:
    """Our figure, and the one that it is set against, if there is one."""

    ours: float
    unit: str
    theirs: str = ""


@dataclass
class Section:
    """One experiment: a table of findings by row and column, and pictures with their captions.

    `source` says where the figures beside ours come from.
    """

    title: str
    method: str
    source: str = ""
    findings: dict[tuple[str, str], Finding] = field(default_factory=dict)
    pictures: list[tuple[str, bytes]] = field(default_factory=list)

    def __getitem__(self, cell: tuple[str, str]) -> float:
        return self.findings[cell].ours

    def note(self, row: str, column: str, ours: Any, unit: str = "", theirs: object = "") -> None:
        self.findings[row, column] = Finding(float(ours), unit, str(theirs))

    def show(
        self, caption: str, frame: NDArray[Any], grid: Grid, dynamic_range: float = 50
    ) -> None:
        picture = png(frame, grid, dynamic_range=dynamic_range, longest_side=480)
        self.pictures.append((caption, picture))

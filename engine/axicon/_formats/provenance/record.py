"""The record itself."""

import json
from typing import Any

from pydantic import ConfigDict, Field

from axicon._model import Model
from axicon._source import Source, Span

NAME = "provenance"
"""Of the array, attribute, text chunk or column that holds the record."""

DICOM_GROUP, DICOM_CREATOR, DICOM_ELEMENT = 0x0041, "Axicon provenance", 0x01


class Provenance(Model):
    """All that it takes to make an export again, and to judge its numbers.

    Attributes
    ----------
    axicon_version
        Of the Axicon that made the numbers.
    recipe
        With every default spelt out. Channel data has none, and nor has an image made by hand.
    images
        The start, stop and step of those that it holds, among all that the recipe gives.
    axes, units
        Each axis's start, step, count and unit, and each array's unit.
    style
        The keywords that `save` was given.
    """

    model_config = ConfigDict(extra="ignore")

    axicon_version: str = Field(pattern=r"^\P{Cc}{0,200}$")
    recipe: dict[str, Any] | None = None
    source: Source | None = None
    images: Span | None = None
    axes: dict[str, dict[str, Any]] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    style: dict[str, Any] = Field(default_factory=dict)
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def text(self) -> str:
        """Return it as JSON in ASCII, which every format keeps as it is."""
        return json.dumps(self.model_dump(mode="json"))

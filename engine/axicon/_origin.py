"""How an image was made. It is noted cheaply, and spelt out only for an export."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from axicon._acquisition import Acquisition, Setup
from axicon._image import Image
from axicon._source import Span, Traceable

_Image = TypeVar("_Image", bound=Image)


@dataclass(frozen=True, kw_only=True)
class Origin:
    """What an image came from.

    Attributes
    ----------
    recipe
        A `Recipe`'s fields. If they have no "grid", it is the image's own.
    echoes
        The set-up and the number of samples, if the recipe is still to be completed for them.
    images
        Those that were picked among all that the recipe gives. None is all.
    version
        The Axicon that made it, if that is not this one.
    """

    recipe: Mapping[str, Any]
    echoes: tuple[Setup, int] | None = None
    source: Traceable | None = None
    assumptions: tuple[str, ...] = ()
    images: Span | None = None
    version: str | None = None

    def attached_to(self, image: _Image) -> _Image:
        """Return the image. `dataclasses.replace` drops its origin, as other numbers have none."""
        object.__setattr__(image, "_origin", self)
        return image


def origin_of(acquisition: Acquisition, recipe: Mapping[str, Any]) -> Origin:
    return Origin(
        recipe=recipe,
        echoes=(acquisition.setup, acquisition.samples.shape[3]),
        source=acquisition._source,
        assumptions=acquisition.assumptions,
    )

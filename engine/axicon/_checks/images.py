"""The checks on echoes and on their images."""

from typing import TYPE_CHECKING

from axicon._acquisition import Samples

if TYPE_CHECKING:
    from axicon._reconstruct import Reconstructor


def review_images(imaging: "Reconstructor", samples: Samples, frames: range) -> tuple[str, ...]:
    """Return the warnings for the images of these frames of `samples`."""
    return review_echoes(imaging, samples, frames)


def review_echoes(imaging: "Reconstructor", samples: Samples, frames: range) -> tuple[str, ...]:
    """Return the warnings that hold for maps of motion as they do for images."""
    return ()

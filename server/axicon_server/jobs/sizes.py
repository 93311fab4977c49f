"""How much room a job's result takes, before it is made."""

import math

from axicon import Grid, Recipe, Setup
from axicon._motion.shapes import field_axes
from axicon._motion.timing import ensemble_starts


def count_images(recipe: Recipe, n_transmits: int, n_frames: int) -> int:
    """Return how many images a completed recipe makes of so many frames."""
    return len(ensemble_starts(recipe, n_frames)) * recipe._images_per_frame(n_transmits)


def result_size(recipe: Recipe, setup: Setup, grid: Grid, n_frames: int) -> int:
    """Return the bytes of the images and maps that a completed recipe makes of so many frames."""
    n_maps = sum(len(axes) > 1 for axes in field_axes(recipe, grid, timed=True).values())
    n_images = count_images(recipe, len(setup.transmits), n_frames)
    return (8 + 4 * n_maps) * math.prod(grid.shape) * n_images

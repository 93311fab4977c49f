"""How much room a job's result takes, before it is made."""

import math

from axicon import Grid, Recipe, Setup
from axicon._motion.shapes import field_axes
from axicon._motion.timing import ensemble_starts


def count_images(recipe: Recipe, setup: Setup, n_frames: int) -> int:
    """Return how many images a completed recipe makes of so many frames."""
    return len(ensemble_starts(recipe, n_frames)) * recipe._images_per_frame(len(setup.transmits))


def result_size(recipe: Recipe, setup: Setup, grid: Grid, n_frames: int) -> int:
    """Return the bytes of the images and maps that a completed recipe makes of so many frames."""
    n_maps = sum(len(axes) > 1 for axes in field_axes(recipe, grid, timed=True).values())
    return (8 + 4 * n_maps) * math.prod(grid.shape) * count_images(recipe, setup, n_frames)

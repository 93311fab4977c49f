"""How much room a job's result takes, before it is made."""

import math

from axicon import Grid, Recipe
from axicon._motion.shapes import field_axes


def result_size(recipe: Recipe, grid: Grid, n_images: int) -> int:
    """Return the bytes of so many images of a completed recipe, with their maps."""
    n_maps = sum(len(axes) > 1 for axes in field_axes(recipe, grid, timed=True).values())
    return (8 + 4 * n_maps) * math.prod(grid.shape) * n_images

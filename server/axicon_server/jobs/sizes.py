"""How much room a job's result takes, before it is made."""

import math

from axicon import Grid, Recipe
from axicon._motion.shapes import field_axes, field_shape
from axicon._store.disk import BLOCK, chunks_size
from axicon._store.images import chunk_frames


def result_size(recipe: Recipe, grid: Grid, n_images: int) -> int:
    """Return the bytes of disk that so many images of a completed recipe take, with their maps."""
    fields = field_axes(recipe, grid, timed=True).values()
    row_sizes = [4 * math.prod(field_shape(axes, recipe, grid.shape)) for axes in fields]
    rows = max(min(chunk_frames(grid.shape), n_images), 1)
    arrays = [chunks_size(n_images, size, rows) for size in (8 * math.prod(grid.shape), *row_sizes)]
    arrays += [chunks_size(1, 8 * length) for length in (*grid.shape, n_images)]  # Axes and times.
    # The group and each array have a folder and a description.
    return sum(arrays) + 2 * BLOCK * (len(arrays) + 1)

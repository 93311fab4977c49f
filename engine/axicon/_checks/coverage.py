"""A grid that asks for places whose echoes the record does not hold."""

import numpy as np

from axicon._errors import InputError
from axicon._methods.problem import Problem
from axicon._region import Region, depth_range

# Grids are typed in round figures, so a thin empty strip is no fault.
_SLACK_WAVELENGTHS = 3
_SLACK_SHARE = 0.02
# The corners of a sector's own grid are empty, and so are the sides of a grid with a margin.
_MOST_EMPTY = 0.75
_POINTS = 17

_EFFECT = "That part of the image is empty or false, and lowers any mean that takes it in."


def grid_beyond_the_record(problem: Problem) -> str | None:
    """Return a warning if the grid is deeper or shallower than the record, or mostly beside it."""
    setup, grid, geometry = problem.setup, problem.grid, problem.options.geometry
    if geometry == "through_transmission":  # Every depth is heard at the same time.
        return None
    ways = 2 if geometry == "receive_only" else 1
    try:
        shallowest, deepest = (ways * depth for depth in depth_range(setup, problem.n_samples))
    except InputError as error:  # Only the default grid is refused for such a record.
        return f"Grid beyond the record: the image holds no echoes. {error}"
    slack = max(_SLACK_WAVELENGTHS * setup.wavelength, _SLACK_SHARE * (grid.z[-1] - grid.z[0]))
    edge, side, back = setup.probe.positions[-1]
    x, y, z = (
        np.linspace(axis.min(), axis.max(), _POINTS if axis.size > 1 else 1).reshape(shape)
        for axis, shape in zip(grid._points, [(-1,), (-1, 1), (-1, 1, 1)], strict=True)
    )
    beside = np.hypot(np.maximum(np.abs(x) - edge, 0), np.maximum(np.abs(y) - side, 0))
    starts_early = shallowest > slack and np.hypot(beside.min(), grid.z[0] - back) < (
        shallowest - slack
    )
    if starts_early or grid.z[-1] > deepest + slack:
        return (
            f"Grid beyond the record: the grid runs from z = {grid.z[0] * 1e3:.1f} to "
            f"{grid.z[-1] * 1e3:.1f} mm, but the record holds echoes from {shallowest * 1e3:.1f} "
            f"to {deepest * 1e3:.1f} mm only. {_EFFECT} Keep the grid within those depths, or "
            "check the start time, the sampling frequency and the sound speed."
        )

    if (beside > 0).mean() <= _MOST_EMPTY:  # Under the array, only the depths can be wrong.
        return None
    # Half of an echo's path is no shorter than the way to the nearest element.
    empty = np.hypot(beside, np.maximum(z, 0)) > deepest + slack
    if geometry == "pulse_echo":
        lit = Region()._choose(setup, problem.n_samples)
        for name, axis in (("x", x), ("y", y))[: len(grid.shape) - 1]:
            empty |= (axis < lit[f"{name}_min"] - slack) | (axis > lit[f"{name}_max"] + slack)
        # Under a late record or steep waves, even the default grid is mostly empty.
        if abs(x[0] - lit["x_min"]) + abs(x[-1] - lit["x_max"]) < slack:
            return None
    if empty.mean() <= _MOST_EMPTY:
        return None
    return (
        f"Grid beyond the record: {100 * empty.mean():.0f} % of {grid} lies beside what the "
        f"transmits reach, or farther from the array than the record's {deepest * 1e3:.1f} mm. "
        f"{_EFFECT} Move the grid toward the array's middle, where x is 0, or use the default grid."
    )

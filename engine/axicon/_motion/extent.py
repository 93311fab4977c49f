"""Where on a grid the maps lie."""

from axicon._errors import InputError
from axicon._image import Grid
from axicon._motion.options import Box, Motion

Span = tuple[float, float]

_IN_VOLUMES = ("bmode", "color", "power", "vector", "tracking")


def mapped_extent(motion: Motion, grid: Grid) -> tuple[Span, Span]:
    """Return the part of the box that is on the grid, in x and z. Refuse a box or gate off it."""
    if grid.y is not None and (motion.gate or motion.mode not in _IN_VOLUMES):
        raise InputError(f"A volume has no gate, and only the modes {', '.join(_IN_VOLUMES)}.")
    box, spans = motion.box or Box(), []
    for name, axis in (("x", grid.x), ("z", grid.z)):
        low, high = (getattr(box, f"{name}_{end}") for end in ("min", "max"))
        reach = f"the grid, whose {name} runs from {axis[0] * 1e3:.4g} to {axis[-1] * 1e3:.4g} mm"
        if low is not None and high is not None and low >= high:
            raise InputError(
                f"The box's {name} must rise, but runs from {low * 1e3:g} to {high * 1e3:g} mm."
            )
        low = float(axis[0] if low is None else max(low, axis[0]))
        high = float(axis[-1] if high is None else min(high, axis[-1]))
        if low > high:
            raise InputError(f"The box misses {reach}.")
        if motion.gate and not axis[0] - 1e-9 <= getattr(motion.gate, name) <= axis[-1] + 1e-9:
            at = getattr(motion.gate, name) * 1e3
            raise InputError(f"The gate is at {name} = {at:.4g} mm, off {reach}.")
        spans.append((low, high))
    return spans[0], spans[1]

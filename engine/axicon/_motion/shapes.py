"""The arrays that each mode gives."""

from axicon._image import Grid
from axicon._motion.options import SIDEWAYS_MODES, Motion

Axes = tuple[str, ...]

_MAPS = {
    "bmode": (),
    "color": ("vz", "variance", "power", "radial_velocity"),
    "power": ("power",),
    "vector": ("vx", "vz", "power"),
    "spectral": (),
    "tracking": ("vx", "vz", "ux", "uz", "correlation"),
    "strain": ("ux", "uz", "strain", "correlation"),
    "shear_wave": ("shear_speed", "youngs_modulus", "correlation"),
    "functional": ("power", "correlation"),
}


def n_bins(motion: Motion) -> int:
    """Return the length of a gate's spectrum: a power of two, and at least 128."""
    return max(128, 1 << ((motion.ensemble or 1) - 1).bit_length())


def field_axes(motion: Motion, grid: Grid, *, timed: bool) -> dict[str, Axes]:
    """Return each field's name, and the axes of its value for one ensemble."""
    fields: dict[str, Axes] = dict.fromkeys(_MAPS[motion.mode], ("z", "x"))
    if grid.y is not None:
        sideways = [name.replace("x", "y") for name in fields if name in ("vx", "ux")]
        fields = dict.fromkeys([*fields, *sideways], ("z", "y", "x"))
    if timed and motion.mode == "strain":
        fields["strain_rate"] = ("z", "x")
    if motion.gate:
        fields |= {"spectrum": ("bin",), "mean_frequency": (), "gate_velocity": ()}
        fields["time_course"] = ()
    if motion.clutter and motion.clutter.kind == "svd":
        fields["clutter_rank"] = ()
    if motion.mode in SIDEWAYS_MODES:
        fields |= {"max_frequency": (), "f_number": ()}
    if motion.stimulus:
        fields["stimulus"] = ()
    if timed and motion.mode != "bmode":
        fields |= {"frame_rate": (), "nyquist": ()}
    return fields


def field_shape(axes: Axes, motion: Motion, grid_shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return the shape of a field's value for one ensemble."""
    sizes = {"z": grid_shape[0], "y": grid_shape[1], "x": grid_shape[-1], "bin": n_bins(motion)}
    return tuple(sizes[axis] for axis in axes)

"""From an acquisition to maps of its motion, in one call."""

from collections.abc import Mapping
from typing import Any

from axicon._acquisition import Acquisition, check_acquisition
from axicon._image import Grid
from axicon._maps import Maps
from axicon._methods.choice import with_needs
from axicon._motion.options import Clutter, Mode
from axicon._recipe import Recipe


def map_motion(
    acquisition: Acquisition,
    grid: Grid | None = None,
    *,
    mode: Mode,
    threads: int | None = None,
    **options: Any,
) -> Maps:
    """Return one map for each whole ensemble of frames.

    Parameters
    ----------
    grid
        Where the maps' points lie. It may be as coarse or as fine as you like, since motion is
        measured on points of its own. The default is `reconstruct`'s.
    mode
        "color" (`radial_velocity`, `vz`, `variance`, `power`), "power", "vector" (`vx`, `vz`,
        `power`), "spectral" (a gate's `spectrum`), "tracking" (`vx`, `vz`, `ux`, `uz`), "strain"
        (`uz`, `strain`, `strain_rate`), "shear_wave" (`shear_speed`, `youngs_modulus`) or
        "functional" (`power`, and its `correlation` with a stimulus).
    options
        The other fields of a `Recipe`, such as `ensemble`, `step`, `clutter`, `window`, `gate`
        and `f_number`.
    """
    check_acquisition(acquisition, "map_motion")
    recipe = with_needs(Recipe(mode=mode, **options), acquisition.processing, options)
    return recipe._maps(acquisition, grid, threads)


def vector_flow(
    acquisition: Acquisition,
    grid: Grid | None = None,
    *,
    ensemble: int = 16,
    clutter: Clutter | str | Mapping[str, Any] | None = None,
    step: int | None = None,
    **options: Any,
) -> Maps:
    """Return velocity vectors, `vx` and `vz` in m/s, by Lu and Cheng's method.

    They are NaN where there is no signal. They alias past the result's `nyquist`, a quarter of
    a wavelength from one frame to the next, and its `warnings` then say so. Unless a `band` is
    given, one is chosen that avoids grating lobes. `map_motion` describes the other options.

    Parameters
    ----------
    ensemble
        Frames in each map. Frame pairs separated by a pause are skipped.
    clutter
        The filter that removes tissue: "polynomial", "highpass", "svd", or a `Clutter`.
    step
        Frames from one map to the next. The default is `ensemble`, and less overlaps them.
    """
    check_acquisition(acquisition, "vector_flow")
    options |= {"ensemble": ensemble, "clutter": clutter, "step": step}
    return map_motion(acquisition, grid, mode="vector", **options)

"""Phantoms: point scatterers in a uniform medium."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from axicon._errors import InputError
from axicon._quantities import POSITION, SOUND_SPEED, finite, vector


@dataclass(frozen=True, init=False, eq=False)
class Phantom:
    """Point scatterers.

    Parameters
    ----------
    x, y, z
        Positions in m, shaped (scatterer,). y is 0 by default, and a row of elements ignores it.
    amplitudes
        Signed strengths. The default is ones.
    sound_speed
        The medium's true speed, in m/s.
    attenuation
        One-way loss in dB/(m·Hz). 0.5 dB/cm/MHz is 0.5e-4.
    """

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    z: NDArray[np.float64]
    amplitudes: NDArray[np.float64]
    sound_speed: float
    attenuation: float

    def __init__(
        self,
        *,
        x: ArrayLike,
        z: ArrayLike,
        y: ArrayLike | None = None,
        amplitudes: ArrayLike | None = None,
        sound_speed: float = 1540.0,
        attenuation: float = 0.0,
    ) -> None:
        x, z = vector("x", x), vector("z", z)
        amplitudes = vector("amplitudes", np.ones(x.size) if amplitudes is None else amplitudes)
        y = vector("y", np.zeros(x.size) if y is None else y)
        if y.size != x.size:
            raise InputError(f"A phantom has {x.size} x and {y.size} y. Give one of each.")
        if not x.size == z.size == amplitudes.size:
            raise InputError(
                f"A phantom has {x.size} x, {z.size} z and {amplitudes.size} amplitudes. "
                "Give one of each for every scatterer."
            )
        POSITION.check("The farthest scatterer", np.hypot(np.hypot(x, y), z).max())
        if not 0 <= finite("attenuation", attenuation) <= 0.01:
            raise InputError(
                f"attenuation is {attenuation:g} dB/(m·Hz), outside 0 to 0.01. "
                "0.5 dB/cm/MHz is 0.5e-4."
            )
        checked = {
            "x": x,
            "y": y,
            "z": z,
            "amplitudes": amplitudes,
            "sound_speed": SOUND_SPEED.check("sound_speed", sound_speed),
            "attenuation": float(attenuation),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True)
class Disk:
    """A cylindrical target seen end on, in m. `contrast` is in dB, and −inf for a cyst."""

    x: float
    z: float
    diameter: float
    contrast: float


_CYST_DIAMETERS = (8e-3, 6e-3, 4e-3, 3e-3, 2e-3)

ATS539_WIRES: tuple[tuple[float, float], ...] = (
    *((0.0, depth * 1e-3) for depth in range(10, 130, 10)),
    *((-lateral * 1e-3, 60e-3) for lateral in (10, 20, 30, 40)),
    *((-(6 + 2 * n + n * n / 2) * 1e-3, (10 + 1.5 * n) * 1e-3) for n in range(4)),
)
"""The wires of `ats539`, as (x, z) in m: a column, a row, and a group that tests resolution."""

ATS539_DISKS: tuple[Disk, ...] = (
    *(
        Disk(11.5e-3, (12 + 17 * n) * 1e-3, 15e-3, contrast)
        for n, contrast in enumerate((-15, 15, -6, 6, -3, 3))
    ),
    *(
        Disk(x, top + offset, diameter, -math.inf)
        for x, top in ((-11e-3, 24e-3), (-11e-3, 70e-3), (-33e-3, 70e-3), (33e-3, 70e-3))
        for offset, diameter in zip((0, 10e-3, 18e-3, 24e-3, 29e-3), _CYST_DIAMETERS, strict=True)
    ),
)
"""The contrast targets and cysts of `ats539`."""


def ats539(*, seed: int = 0) -> Phantom:
    """Return the targets of the ATS 539 phantom, in speckle 170 mm wide and 130 mm deep.

    The sizes, contrasts and material are those that Lu and Cheng give (US 7,957,609): 1450 m/s,
    0.5 dB/cm/MHz, cysts of 2 to 8 mm, and 15 mm targets from −15 to +15 dB. The real phantom
    needs several probe positions; here the targets are moved together to fit in one view.
    """
    random = np.random.default_rng(seed)
    n_scatterers = 170 * 130 * 10
    x = random.uniform(-85e-3, 85e-3, n_scatterers)
    z = random.uniform(1e-3, 131e-3, n_scatterers)
    amplitudes = random.standard_normal(n_scatterers)
    for disk in ATS539_DISKS:
        amplitudes[np.hypot(x - disk.x, z - disk.z) < disk.diameter / 2] *= 10 ** (
            disk.contrast / 20
        )
    wire_x, wire_z = np.transpose(ATS539_WIRES)
    return Phantom(
        x=np.concatenate([x, wire_x]),
        z=np.concatenate([z, wire_z]),
        amplitudes=np.concatenate([amplitudes, np.full(wire_x.size, 70.0)]),
        sound_speed=1450.0,
        attenuation=0.5e-4,
    )

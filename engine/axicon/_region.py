"""Choosing a grid."""

import math
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from axicon._acquisition import Setup
from axicon._errors import InputError, TooLargeError
from axicon._image import Grid
from axicon._methods.scheme import recognise
from axicon._model import Model, Number
from axicon._processing import Processing
from axicon._quantities import POSITION

_MAX_POINTS = 1_000_000


def _is_unset(value: float | None) -> bool:
    return value is None


class Region(Model):
    """A grid's extent and steps, in m. Whatever is left out is chosen to suit the echoes.

    By default the grid covers the record's depths and all that the transmits illuminate, in
    steps of half a wavelength across and a third of one in depth. Only a volume has y.
    """

    x_min: Number | None = None
    x_max: Number | None = None
    z_min: Number | None = None
    z_max: Number | None = Field(default=None, gt=0)
    dx: Number | None = Field(default=None, gt=0)
    dz: Number | None = Field(default=None, gt=0)
    # A null says "choose this", and a plane has no y to choose, so these are written only if set.
    y_min: Number | None = Field(default=None, exclude_if=_is_unset)
    y_max: Number | None = Field(default=None, exclude_if=_is_unset)
    dy: Number | None = Field(default=None, gt=0, exclude_if=_is_unset)

    def grid(self, setup: Setup, n_samples: int) -> Grid:
        """Return the grid for records of `n_samples` taken with `setup`."""
        given = self._choose(setup, n_samples)
        names = [name for name in "xyz" if f"d{name}" in given]
        return Grid(
            **{a: _axis(a, given[f"{a}_min"], given[f"{a}_max"], given[f"d{a}"]) for a in names}
        )

    def _suiting(self, setup: Setup, n_samples: int, options: Processing) -> Self:
        """Return the region with the defaults that a harmonic or a one-way image needs."""
        defaults: dict[str, float] = {}
        if options.harmonic not in (None, "off"):
            lateral = ["dx", "dy"][: 1 + (setup.probe.n_y > 1)]
            defaults = dict.fromkeys(lateral, setup.wavelength / 4) | {"dz": setup.wavelength / 6}
        if options.geometry != "pulse_echo":
            first, last = (2 * depth for depth in depth_range(setup, n_samples))
            top = 0.0 if options.separation else first
            defaults |= {"z_min": max(top, setup.wavelength), "z_max": options.separation or last}
        if options.c_mode and (self.z_min is None or self.z_max is None):
            raise InputError(
                "C-mode needs a depth. Give the grid's z_min and z_max, alike for one."
            )
        return self.model_copy(update=defaults | self.model_dump(exclude_none=True))

    def _choose(self, setup: Setup, n_samples: int) -> dict[str, float]:
        """Return every field that the probe needs, with a choice for each that was left out."""
        given: dict[str, float] = self.model_dump(exclude_none=True)
        for name, value in given.items():
            POSITION.check(f"The grid's {name}", value)
        if setup.probe.n_y == 1 and given.keys() & {"y_min", "y_max", "dy"}:
            raise InputError("A row of elements images a plane, so the grid must have no y axis.")
        waves, corner = recognise(setup).waves, setup.probe.positions[-1]
        shallowest, deepest = depth_range(setup, n_samples)
        dz = given.setdefault("dz", setup.wavelength / 3)
        z_min = given.setdefault("z_min", max(shallowest, dz) + float(corner[2]))
        if z_min <= -(setup.probe.radius or 0) and z_min < 0:
            raise InputError(f"The grid starts behind the array: z_min is {z_min:g} m.")
        z_max = given.setdefault("z_max", deepest)

        # A sector is as deep at its edges as in its middle, and a plane wave runs on to the floor.
        sector = waves[0].edges[0].angle != waves[0].edges[1].angle
        longest = z_max if sector else max(deepest, z_max)
        lateral = {"x": [edge for wave in waves for edge in wave.edges]}
        if setup.probe.n_y > 1:
            lateral["y"] = [edge for wave in waves for edge in wave.edges_y or ()]
        for (name, edges), end in zip(lateral.items(), corner, strict=False):
            step = given.setdefault(f"d{name}", setup.wavelength / 2)
            reach = [
                edge.x
                + min(z_max / max(math.cos(edge.angle), 1e-6), longest) * math.sin(edge.angle)
                for edge in edges
            ]
            given.setdefault(f"{name}_min", -step * math.ceil(-min(*reach, -end) / step - 1e-6))
            given.setdefault(f"{name}_max", step * math.ceil(max(*reach, end) / step - 1e-6))
        return given


def depth_range(setup: Setup, n_samples: int) -> tuple[float, float]:
    """Return the depths, in m, that the first and the last sample come from."""
    fired = min(float(t.delays[t.weights != 0].mean()) for t in setup.transmits)
    first = setup.start_time - fired
    last = first + (n_samples - 1) / setup.sampling_frequency
    if last <= 0:
        raise InputError(
            f"The record ends {-last * 1e6:.1f} µs before the array fires. "
            "Check start_time and the transmit delays."
        )
    return max(first, 0.0) * setup.sound_speed / 2, last * setup.sound_speed / 2


def _axis(name: str, low: float, high: float, step: float) -> NDArray[np.float64]:
    if high < low:
        raise InputError(
            f"The grid's {name} must rise, but runs from {low * 1e3:g} to {high * 1e3:g} mm."
        )
    n_steps = (high - low) / step
    if n_steps > _MAX_POINTS:
        raise TooLargeError(
            f"The grid would have {n_steps:.3g} points along {name}, too many for memory; "
            f"the limit is {_MAX_POINTS:,}. Use a larger d{name}."
        )
    return low + step * np.arange(math.floor(n_steps + 1e-6) + 1, dtype=np.float64)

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


class Region(Model):
    """A grid's extent and steps, in m. Whatever is left out is chosen to suit the echoes.

    By default the grid covers the record's depths and all that the transmits illuminate, in
    steps of half a wavelength across and a third of one in depth.
    """

    x_min: Number | None = None
    x_max: Number | None = None
    z_min: Number | None = None
    z_max: Number | None = Field(default=None, gt=0)
    dx: Number | None = Field(default=None, gt=0)
    dz: Number | None = Field(default=None, gt=0)

    def grid(self, setup: Setup, n_samples: int) -> Grid:
        """Return the grid for records of `n_samples` taken with `setup`."""
        given = self._choose(setup, n_samples)
        x, z = (_axis(a, given[f"{a}_min"], given[f"{a}_max"], given[f"d{a}"]) for a in "xz")
        return Grid(x=x, z=z)

    def _suiting(self, setup: Setup, options: Processing) -> Self:
        """Return the region with finer steps by default, if the image is of the harmonic."""
        if options.harmonic in (None, "off"):
            return self
        steps = {"dx": self.dx or setup.wavelength / 4, "dz": self.dz or setup.wavelength / 6}
        return self.model_copy(update=steps)

    def _choose(self, setup: Setup, n_samples: int) -> dict[str, float]:
        """Return every field, with a choice for each that was left out."""
        for name, value in self.model_dump(exclude_none=True).items():
            POSITION.check(f"The grid's {name}", value)
        edges = [edge for wave in recognise(setup).waves for edge in wave.edges]
        dx, dz = self.dx or setup.wavelength / 2, self.dz or setup.wavelength / 3
        shallowest, deepest = depth_range(setup, n_samples)
        ends, _, back = setup.probe.positions[-1]
        z_min = max(shallowest, dz) + back if self.z_min is None else self.z_min
        if z_min <= -(setup.probe.radius or 0) and z_min < 0:
            raise InputError(f"The grid starts behind the array: z_min is {z_min:g} m.")
        z_max = deepest if self.z_max is None else self.z_max

        # A sector is as deep at its edges as in its middle, and a plane wave runs on to the floor.
        longest = (
            z_max
            if any(edge.angle != edges[0].angle for edge in edges[:2])
            else max(deepest, z_max)
        )
        reach = [
            edge.x + min(z_max / max(math.cos(edge.angle), 1e-6), longest) * math.sin(edge.angle)
            for edge in edges
        ]
        x_min, x_max = self.x_min, self.x_max
        if x_min is None:
            x_min = -dx * math.ceil(-min(*reach, -ends) / dx - 1e-6)
        if x_max is None:
            x_max = dx * math.ceil(max(*reach, ends) / dx - 1e-6)
        return {"x_min": x_min, "x_max": x_max, "z_min": z_min, "z_max": z_max, "dx": dx, "dz": dz}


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

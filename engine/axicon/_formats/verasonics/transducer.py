"""`Trans`: the elements, their units and their wiring."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Floats
from axicon._errors import FileError
from axicon._formats.geometry import Layout, fit_layout, row_of
from axicon._formats.matlab.tree import Struct
from axicon._formats.reading import Reading

_ANNULAR, _ROW_COLUMN = 3, 4
_CHANNELS_IN_A_SYSTEM = 256


@dataclass(frozen=True)
class Transducer:
    """`lens` is the one-way delay, in s. `wiring` is (element, aperture) of channels from 1."""

    frequency: float
    layout: Layout
    lens: float
    wiring: NDArray[np.intp]

    @classmethod
    def read(cls, trans: Struct, speed: float, reading: Reading) -> Self:
        if not (megahertz := trans.number("frequency")):
            raise FileError(f"{reading.name} lacks Trans.frequency. Save Trans with RcvData.")
        if trans.number("type") in (_ANNULAR, _ROW_COLUMN):
            raise FileError(
                f"{reading.name} is of an annular or row-column array, which is not read."
            )
        wavelength = speed / (1e6 * megahertz)
        if (units := trans.text("units")) is None:
            reading.assumptions.append("Trans has no units, so lengths are taken as wavelengths.")
        unit = 1e-3 if (units or "").lower() == "mm" else wavelength
        if (positions := trans.numbers("ElementPos")) is not None:
            layout = fit_layout(unit * positions[:, :3], f"In {reading.name}, Trans.ElementPos")
        elif count := trans.number("numelements"):
            pitch, radius = (
                1e-3 * (trans.number(f"{name}Mm") or 0) or wavelength * (trans.number(name) or 0)
                for name in ("spacing", "radius")
            )
            curved = trans.number("type") == 1
            layout = row_of(min(int(count), 65_536), pitch or None, radius if curved else None)
        else:
            raise FileError(f"{reading.name} lacks Trans.ElementPos.")

        count, mux = layout.places.size, trans.struct("HVMux")
        # A map that ends in ES stops at the probe's plug. VSX adds the adapter's wiring to it.
        maps = {name: mux.numbers(name) for name in ("Aperture", "ApertureES")}
        maps |= {name: trans.numbers(name) for name in ("Connector", "ConnectorES")}
        fitting = ((name, m) for name, m in maps.items() if m is not None and count in m.shape)
        name, wiring = next(fitting, ("", np.arange(1.0, count + 1)[:, None]))
        if not name:
            reading.assumptions.append("Trans has no connector map, so element n is channel n.")
        elif name.endswith("ES"):
            reading.assumptions.append(
                f"Trans has {name} but no {name[:-2]}, so the adapter is taken to be wired "
                "straight through. Save Trans after VSX has run."
            )
        lens = unit * (trans.number("lensCorrection") or 0.0) / speed
        wiring = wiring if len(wiring) == count else wiring.T
        return cls(1e6 * megahertz, layout, lens, wiring.astype(np.intp))

    def channels(self, aperture: float | None, n_channels: int) -> NDArray[np.intp]:
        """Return each element's column from 0, or -1 if the multiplexer leaves it out."""
        channels = self.wiring[:, int(aperture or 1) - 1 if self.wiring.shape[1] > 1 else 0] - 1
        if channels.max() >= n_channels:
            channels = np.where(channels < 0, -1, channels % _CHANNELS_IN_A_SYSTEM)
        return channels

    def live(self, weights: Floats | None, aperture: float | None) -> Floats:
        """Return each element's `Apod`. One that is not connected has none, whatever that says."""
        connected = self.channels(aperture, len(self.wiring)) >= 0
        return np.where(connected, 1.0 if weights is None else self.spread(weights, aperture), 0.0)

    def spread(self, values: Floats, aperture: float | None) -> Floats:
        """Return a value for each element, from those of a multiplexer's aperture."""
        if values.size == len(self.wiring):
            return values.ravel()
        spread = np.zeros(len(self.wiring))
        spread[self.channels(aperture, len(self.wiring)) >= 0] = values.ravel()
        return spread

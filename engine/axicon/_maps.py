"""Maps of flow and motion."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from axicon._image import Image


@dataclass(frozen=True, eq=False)
class Maps(Image):
    """One map of each field for every ensemble, over the image of the ensemble's middle frame.

    Each field is an attribute too, as in `maps.vx`.

    Attributes
    ----------
    mode
        The recipe's mode, which decides the fields.
    fields
        float32 arrays in SI units, with one entry of their first axis for each ensemble. A map is
        (ensemble, z, x), and NaN where there is no signal. Velocity is along +x and +z. `nyquist`
        is the speed along the beam at which Doppler aliases, and is shaped (ensemble,).
        `radial_velocity` is along each pixel's own beam, and positive away from the probe.
    """

    mode: str
    fields: Mapping[str, NDArray[np.float32]]

    def __getattr__(self, name: str) -> NDArray[np.float32]:
        fields: Mapping[str, NDArray[np.float32]] = vars(self).get("fields", {})
        if name not in fields:
            raise AttributeError(f"These maps have no field {name!r}, only {', '.join(fields)}.")
        return fields[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.fields]

    def _picked(self, maps: slice) -> "Maps":
        fields = {name: values[maps] for name, values in self.fields.items()}
        times = None if self.frame_times is None else self.frame_times[maps]
        return replace(self, data=self.data[maps], fields=fields, frame_times=times)

"""High-frame-rate ultrasound imaging with Lu's Fourier method. All values are in SI units."""

from axicon._acquisition import Acquisition, Setup
from axicon._errors import (
    AxiconError,
    DamagedDataError,
    DiskFullError,
    FileError,
    InputError,
    MissingParameterError,
    TooLargeError,
)
from axicon._formats.load import load
from axicon._formats.save import save
from axicon._image import Grid, Image
from axicon._map_motion import map_motion, vector_flow
from axicon._maps import Maps
from axicon._motion.mapper import Mapper
from axicon._motion.options import Box, Clutter, Gate, Stimulus
from axicon._probe import Probe
from axicon._recipe import Recipe
from axicon._reconstruct import Reconstructor, reconstruct
from axicon._region import Region
from axicon._transmit import Transmit, plane_waves

__version__ = "0.1.0"

__all__ = [
    "Acquisition",
    "AxiconError",
    "Box",
    "Clutter",
    "DamagedDataError",
    "DiskFullError",
    "FileError",
    "Gate",
    "Grid",
    "Image",
    "InputError",
    "Mapper",
    "Maps",
    "MissingParameterError",
    "Probe",
    "Recipe",
    "Reconstructor",
    "Region",
    "Setup",
    "Stimulus",
    "TooLargeError",
    "Transmit",
    "load",
    "map_motion",
    "plane_waves",
    "reconstruct",
    "save",
    "vector_flow",
]

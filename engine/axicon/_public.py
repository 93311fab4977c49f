"""The names of the package `axicon`, which loads this module when one is first used."""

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
from axicon._processing import CMode, Hypr
from axicon._recipe import Recipe
from axicon._reconstruct import Reconstructor, reconstruct
from axicon._region import Region
from axicon._sequences import (
    array_beams,
    chirps,
    diverging_waves,
    focused_beams,
    golay_pairs,
    inverted_pairs,
    plane_waves,
)
from axicon._series.hypr import hypr
from axicon._transmit import Code, Transmit

__all__ = [
    "Acquisition",
    "AxiconError",
    "Box",
    "CMode",
    "Clutter",
    "Code",
    "DamagedDataError",
    "DiskFullError",
    "FileError",
    "Gate",
    "Grid",
    "Hypr",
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
    "array_beams",
    "chirps",
    "diverging_waves",
    "focused_beams",
    "golay_pairs",
    "hypr",
    "inverted_pairs",
    "load",
    "map_motion",
    "plane_waves",
    "reconstruct",
    "save",
    "vector_flow",
]

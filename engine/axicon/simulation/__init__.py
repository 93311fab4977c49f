"""A time-domain simulator of pulse-echo channel data. It shares no code with the reconstruction."""

from axicon.simulation._capture import MatrixCapture
from axicon.simulation._moving import (
    Activation,
    Block,
    Bolus,
    Compression,
    Helix,
    MovingPhantom,
    RotatingDisk,
    ShearWave,
    Vessel,
)
from axicon.simulation._phantom import ATS539_DISKS, ATS539_WIRES, Disk, Phantom, ats539
from axicon.simulation._simulate import simulate

__all__ = [
    "ATS539_DISKS",
    "ATS539_WIRES",
    "Activation",
    "Block",
    "Bolus",
    "Compression",
    "Disk",
    "Helix",
    "MatrixCapture",
    "MovingPhantom",
    "Phantom",
    "RotatingDisk",
    "ShearWave",
    "Vessel",
    "ats539",
    "simulate",
]

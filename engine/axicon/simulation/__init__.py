"""A time-domain simulator of pulse-echo channel data. It shares no code with the reconstruction."""

from axicon.simulation._capture import MatrixCapture, simulate
from axicon.simulation._phantom import ATS539_DISKS, ATS539_WIRES, Disk, Phantom, ats539

__all__ = ["ATS539_DISKS", "ATS539_WIRES", "Disk", "MatrixCapture", "Phantom", "ats539", "simulate"]

"""A station: one process that owns one scanner, reconstructs its frames and dials a server.

The names here are for writing a driver, and `axicon_station.contract` tests one.
"""

from axicon_client._sequence import Capabilities, Part, Sweep
from axicon_station._driver import Driver, Echoes, ScannerLostError
from axicon_station._program import Program

__all__ = ["Capabilities", "Driver", "Echoes", "Part", "Program", "ScannerLostError", "Sweep"]

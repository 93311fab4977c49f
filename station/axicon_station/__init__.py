"""A station: one process that owns one scanner, reconstructs its frames and dials a server.

The names here are for writing a driver.
"""

from axicon_station._driver import Driver, Echoes
from axicon_station._sweep import Sweep

__all__ = ["Driver", "Echoes", "Sweep"]

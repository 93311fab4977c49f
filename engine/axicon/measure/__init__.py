"""Measuring images. The viewer's tools run this same code, on the server."""

from axicon.measure._figures import UNITS, figures
from axicon.measure._line import m_mode, profile
from axicon.measure._shape import Shape

__all__ = ["UNITS", "Shape", "figures", "m_mode", "profile"]

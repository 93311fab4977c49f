"""Where an image lies in the space of medical viewers: right, anterior and superior (RAS)."""

import numpy as np

TO_RAS = np.array([[-1.0, 0, 0], [0, 0, -1], [0, -1, 0]])
"""Turns (x, y, z) into (−x, −z, −y), which is a rotation, so a volume is not mirrored.

An axial view has the patient's left on its right and anterior at its top. It therefore shows a
plane as a scanner does: x to the right, and depth downward.
"""

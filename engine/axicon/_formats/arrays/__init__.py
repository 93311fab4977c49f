"""One array of echoes among named parameters: MUST-style .mat, .npz, plain HDF5 or bare samples.

Time zero is the zero of the transmit delays. Names are matched in any letter case, inside any
struct or loose. `capture` reads a list of transmit and receive pairs.
"""

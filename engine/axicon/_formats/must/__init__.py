"""MUST-style MATLAB files: one array of echoes, and a struct of parameters.

The array is (sample, element[, transmit][, frame]). Time zero is the zero of the transmit
delays. Names are matched in any letter case, inside any struct or loose.
"""

"""MATLAB files of any version, as one `tree` of values with MATLAB's axis order."""

"""Measurements: shapes drawn on images, and the figures that the data gives for them."""

"""Maps of flow and motion, from ensembles of complex images.

An `estimator` reconstructs each ensemble on its own `lattice`, removes `clutter`, and hands the
frames to the mode's method: `doppler`, `vector`, `spectral`, `tracking`, `strain`, `shear_wave` or
`functional`. The `mapper` then puts the maps on the grid that was asked for.

An image keeps its carrier, so a shift u turns the phase of the part with wave vector K by −K·u.
Every method here measures K from the image, place by place, and never assumes it.
"""

"""Peng's angular transform, for a wave that spreads from one point.

About that point the transmit's phase is e^(jkr) in every direction, so the image is a convolution
over the angle θ. With a(m, k) the echoes' angular order m at wavenumber k, and sin γ = m / kr,

    I(r, θ) = g(r, θ) Σ_m e^(jmθ) Σ_k a(m, k) e^(j (kr + kr cos γ + mγ)) / √cos γ.

The inner factor is the Hankel function's Debye form, and g gives delay-and-sum's scale.

On a curved array that fires at once, the point is its centre, and an FFT along the array gives the
orders. On a flat array it is the virtual source. The FFT along the array then gives plane waves,
which are resampled at even angles, moved to the source, and transformed again.

The sum over k is Peng's radial filter, which is dense. But it is nearly a pure delay of 2r, so
after one FFT over k it is a filter of about ten taps. A last FFT over m gives the image on a polar
grid, and 4 × 4 taps convert that to the grid that was asked for.

`layout` sizes the transforms, `radial` designs the filter and `plan` builds the other tables. A
`worker` then runs the `kernels`.

References
----------
H. Peng, "High frame rate ultrasonic imaging through Fourier transform using an arbitrary known
transmission field", in Fourier Transforms: Approach to Scientific Principles, InTech, 2011, part 4.
"""

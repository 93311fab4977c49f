"""Lu's Fourier method, for steered plane waves and array beams.

Let S(kx, k) be the echoes' spectrum over aperture and time, with k = 2πf / c and
kz = √(k² − kx²). A wave steered to θ samples the object's spectrum at the sum of the transmit
and receive wave vectors,

    k'x = kx + k sin θ,        k'z = kz + k cos θ,

and the image is

    I(x, z) = √(2πz) e^(jπ/4) Σ_transmits ∫ df ∫ dkx / 2π  W k kz^(−3/2) S e^(j (k'x x + k'z z)).

An array beam has one k sin θ at every frequency, and so another θ at each. W holds the band and the
receive window. The other factors are the stationary-phase spectrum of a delay, so the image has the
scale and phase of delay-and-sum.

The papers interpolate S at regular k'z. Here each sample of S is spread onto a regular k'z axis
instead, which evaluates the same sum. The transmits' FFTs then need no oversampling, only the
one compounded k-space does, and the image falls on any evenly spaced grid.

`layout` sizes the transforms and `plan` builds the tables. A `worker` then runs the kernels of
`spectra`, `spreading` and `inversion`, in that order.

References
----------
J.-y. Lu, "2D and 3D high frame rate imaging with limited diffraction beams", IEEE Trans.
Ultrason. Ferroelectr. Freq. Control 44(4), 1997. doi:10.1109/58.655200

J.-y. Lu and J. Cheng, US patent 7,957,609, 2011, equations 10 and 11.
"""

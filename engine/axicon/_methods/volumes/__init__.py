"""The Fourier method in 3D, and its one-way forms.

With S(kx, ky, k) the echoes' spectrum over a matrix array and time, and kz = √(k² − kx² − ky²),

    I(x, y, z) = 2πj z Σ_waves ∫ df ∫∫ dkx dky / 4π²  W k kz⁻² S e^(j K'·r),        K' = K_T + K_R.

A lateral period must hold all that a point can hear, and in 3D its cost is squared. So a volume is
cut into `slabs` of depth. Each takes only its own part of the record, and only the angles at which
it sees the array. That also bounds the memory.

`recognition` finds the waves. `flat`, `unsteered`, `cylinder` and `c_mode` hold the methods.

References
----------
J.-y. Lu, "2D and 3D high frame rate imaging with limited diffraction beams", IEEE Trans.
Ultrason. Ferroelectr. Freq. Control 44(4), 1997. doi:10.1109/58.655200
"""

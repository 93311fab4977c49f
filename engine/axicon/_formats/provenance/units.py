"""The unit of each array. "a.u." is the scale of the samples, and "1" is a pure number."""

UNITS = {
    "data": "a.u.",
    **dict.fromkeys(("x", "y", "z", "ux", "uy", "uz"), "m"),
    "frame_times": "s",
    **dict.fromkeys(("vx", "vy", "vz", "radial_velocity", "gate_velocity"), "m/s"),
    **dict.fromkeys(("nyquist", "shear_speed"), "m/s"),
    "variance": "m^2/s^2",
    **dict.fromkeys(("power", "spectrum", "time_course"), "a.u.^2"),
    **dict.fromkeys(("frame_rate", "mean_frequency", "max_frequency"), "Hz"),
    **dict.fromkeys(("correlation", "strain", "stimulus", "clutter_rank", "f_number"), "1"),
    "strain_rate": "1/s",
    "youngs_modulus": "Pa",
}

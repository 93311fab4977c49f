"""USTB's Ultrasound File Format.

Sample n of a wave is at `initial_time` + `delay` + n / fs from when its front passes the origin.
The phase of I/Q leaves `delay` out, so that is the clock here, and `delay` goes into the transmit.
"""

FRAME_TIMES = "axicon_frame_times"
"""No field of UFF's. It lies beside the acquisition, since USTB fails on a member it lacks."""

PLANE, PHOTOACOUSTIC = 0, 2
"""Kinds of `wavefront`."""

BEHIND = -1e-3
"""USTB's beamformer takes a source as behind the origin only where its z is less than this."""

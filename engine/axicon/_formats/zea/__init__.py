"""zea's HDF5 files, as of version 0.1.8 and from before tracks.

Each transmit's clock starts when its first element fires, and I/Q has its phase from the first
sample. The pulse's peak time is not a field: it is that of `waveforms_two_way`.
"""

WAVEFORM_RATE = 250e6

OWN_CLOCK = "axicon_start_time"
"""An attribute of the samples, when their phase is on Axicon's clock and they start at this time.

That differs from zea's by one constant phase, and lets I/Q be written without rounding.
"""

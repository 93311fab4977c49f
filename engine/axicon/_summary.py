"""What an acquisition holds, for programs and for people."""

import math
from typing import Any

from axicon._acquisition import Acquisition
from axicon._errors import InputError
from axicon._methods.scheme import recognise
from axicon._region import depth_range


def facts_of(acquisition: Acquisition, file_format: str) -> dict[str, Any]:
    setup, probe = acquisition.setup, acquisition.setup.probe
    n_frames, n_transmits, n_elements, n_samples = acquisition.samples.shape
    try:
        scheme, angles = recognise(setup).describe(), recognise(setup).steering_angles
    except InputError as error:
        scheme, angles = str(error), None
    return {
        "format": file_format,
        "n_frames": n_frames,
        "n_transmits": n_transmits,
        "n_elements": n_elements,
        "n_samples": n_samples,
        "signal": "rf" if setup.demodulation_frequency is None else "iq",
        "dtype": str(acquisition.samples.dtype),
        "probe": probe.kind,
        "pitch": probe.pitch,
        "center_frequency": probe.center_frequency,
        "sampling_frequency": setup.sampling_frequency,
        "demodulation_frequency": setup.demodulation_frequency,
        "sound_speed": setup.sound_speed,
        "start_time": setup.start_time,
        "pulse_interval": setup.pulse_interval,
        "scheme": scheme,
        "steering_angles": angles,
        "depth_range": depth_range(setup, n_samples),
        "assumptions": acquisition.assumptions,
    }


def lines_of(facts: dict[str, Any]) -> list[tuple[str, str]]:
    signal = "RF"
    if facts["signal"] == "iq":
        signal = f"I/Q, mixed with {facts['demodulation_frequency'] / 1e6:g} MHz"
    elif facts["sampling_frequency"] < 2 * facts["center_frequency"]:
        signal = "RF, band-pass sampled"
    transmits = facts["scheme"]
    if facts["steering_angles"] is not None:
        degrees = (round(math.degrees(angle), 2) + 0.0 for angle in facts["steering_angles"])
        transmits += " at " + ", ".join(f"{angle:g}°" for angle in degrees)
    interval = facts["pulse_interval"]
    return [
        ("Format", facts["format"]),
        ("Frames", f"{facts['n_frames']}"),
        ("Transmits", transmits),
        ("Probe", f"{facts['probe']}, {facts['n_elements']} × {facts['pitch'] * 1e3:g} mm"),
        ("Frequency", f"{facts['center_frequency'] / 1e6:g} MHz"),
        ("Samples", f"{facts['n_samples']} at {facts['sampling_frequency'] / 1e6:g} MHz"),
        ("Signal", f"{signal} ({facts['dtype']})"),
        ("Sound speed", f"{facts['sound_speed']:g} m/s"),
        ("First sample", f"{facts['start_time'] * 1e6:g} µs"),
        ("Depth", " to ".join(f"{depth * 1e3:.1f}" for depth in facts["depth_range"]) + " mm"),
        ("Pulse interval", "not stated" if interval is None else f"{interval * 1e6:g} µs"),
    ]

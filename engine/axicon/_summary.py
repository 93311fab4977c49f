"""What an acquisition holds, for programs and for people."""

import math
from typing import Any

from axicon._acquisition import Acquisition
from axicon._errors import InputError
from axicon._methods.scheme import recognise
from axicon._methods.waves import PlaneWave
from axicon._region import depth_range


def facts_of(acquisition: Acquisition, file_format: str) -> dict[str, Any]:
    from axicon._checks.description import review_description  # Loads Numba.

    setup, probe = acquisition.setup, acquisition.setup.probe
    n_frames, n_transmits, n_elements, n_samples = acquisition.samples.shape
    angles = angles_y = None
    try:
        scheme = recognise(setup)
        description, angles = scheme.describe(), scheme.steering_angles
        if angles is not None and probe.n_y > 1:
            angles_y = [wave.direction_y for wave in scheme.waves if isinstance(wave, PlaneWave)]
    except InputError as error:
        description = str(error)
    return {
        "format": file_format,
        "n_frames": n_frames,
        "n_transmits": n_transmits,
        "n_elements": n_elements,
        "n_samples": n_samples,
        "signal": "rf" if setup.demodulation_frequency is None else "iq",
        "dtype": str(acquisition.samples.dtype),
        "probe": probe.kind,
        "n_x": probe.n_x,
        "n_y": probe.n_y,
        "pitch": probe.pitch,
        "pitch_y": (probe.pitch_y or probe.pitch) if probe.n_y > 1 else None,
        "radius": probe.radius,
        "center_frequency": probe.center_frequency,
        "sampling_frequency": setup.sampling_frequency,
        "demodulation_frequency": setup.demodulation_frequency,
        "sound_speed": setup.sound_speed,
        "start_time": setup.start_time,
        "pulse_interval": setup.pulse_interval,
        "scheme": description,
        "steering_angles": angles,
        "steering_angles_y": angles_y,
        "depth_range": depth_range(setup, n_samples),
        "assumptions": acquisition.assumptions,
        "processing": acquisition.processing,
        "warnings": review_description(acquisition),
    }


def lines_of(facts: dict[str, Any]) -> list[tuple[str, str]]:
    signal = "RF"
    if facts["signal"] == "iq":
        signal = f"I/Q, mixed with {facts['demodulation_frequency'] / 1e6:g} MHz"
    elif facts["sampling_frequency"] < 2 * facts["center_frequency"]:
        signal = "RF, band-pass sampled"
    transmits = facts["scheme"]
    if facts["steering_angles_y"] is not None:
        pairs = zip(facts["steering_angles"], facts["steering_angles_y"], strict=True)
        transmits += " at " + ", ".join(f"({_degrees(x)}, {_degrees(y)})" for x, y in pairs)
        transmits += " toward (x, y)"
    elif facts["steering_angles"] is not None:
        transmits += " at " + ", ".join(map(_degrees, facts["steering_angles"]))
    probe = f"{facts['probe']}, {facts['n_x']} × {facts['pitch'] * 1e3:g} mm"
    if facts["pitch_y"]:
        probe += f" along x, {facts['n_y']} × {facts['pitch_y'] * 1e3:g} mm along y"
    if facts["radius"]:
        probe += f", radius {facts['radius'] * 1e3:g} mm"
    interval = facts["pulse_interval"]
    return [
        ("Format", facts["format"]),
        ("Frames", f"{facts['n_frames']}"),
        ("Transmits", transmits),
        ("Probe", probe),
        ("Frequency", f"{facts['center_frequency'] / 1e6:g} MHz"),
        ("Samples", f"{facts['n_samples']} at {facts['sampling_frequency'] / 1e6:g} MHz"),
        ("Signal", f"{signal} ({facts['dtype']})"),
        ("Sound speed", f"{facts['sound_speed']:g} m/s"),
        ("First sample", f"{facts['start_time'] * 1e6:g} µs"),
        ("Depth", " to ".join(f"{depth * 1e3:.1f}" for depth in facts["depth_range"]) + " mm"),
        ("Pulse interval", "not stated" if interval is None else f"{interval * 1e6:g} µs"),
    ]


def _degrees(angle: float) -> str:
    return f"{round(math.degrees(angle), 2) + 0.0:g}°"

"""Writing a zea file of one track."""

import math
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from axicon._acquisition import Acquisition, Setup
from axicon._arrays import Floats
from axicon._formats.own_notes import write_notes
from axicon._formats.writers.series import Progress, batches, exact_type
from axicon._formats.zea import OWN_CLOCK
from axicon._methods.sources import source_of


def write_zea(acquisition: Acquisition, path: Path, progress: Progress) -> None:
    setup, samples = acquisition.setup, acquisition.samples
    n_frames, n_transmits, n_elements, n_samples = samples.shape
    weights = np.array([transmit.weights for transmit in setup.transmits])
    delays = np.where(weights != 0, [transmit.delays for transmit in setup.transmits], np.inf)
    first = delays.min(axis=1)
    scan = {
        "sampling_frequency": (setup.sampling_frequency, "Hz"),
        "center_frequency": (setup.probe.center_frequency, "Hz"),
        "demodulation_frequency": (
            setup.demodulation_frequency or setup.probe.center_frequency,
            "Hz",
        ),
        "sound_speed": (setup.sound_speed, "m/s"),
        "initial_times": (setup.start_time - first, "s"),
        "t0_delays": (np.where(weights != 0, delays - first[:, None], 0), "s"),
        "tx_apodizations": (weights * ("geometry" not in acquisition.processing), "–"),
        # An impulse at time 0, or zea would allow a period for the pulse's peak.
        "waveforms_two_way": (np.tile(np.eye(1, 64), (n_transmits, 1)), "V"),
        "time_to_next_transmit": (_intervals(acquisition), "s"),
        **_aims(setup),
    }
    with h5py.File(path, "w") as file:
        file.attrs.update({"zea_version": "0.1.8", "description": "Written by Axicon"})
        write_notes(file, acquisition)
        file["probe/name"], file["tracks/track_0/transmit_only"] = "generic", False
        _put(file, "probe/probe_geometry", setup.probe.positions, "m")
        for name, (values, unit) in scan.items():
            if values is not None:
                _put(file, f"tracks/track_0/scan/{name}", values, unit)
        is_iq = samples.dtype.kind == "c"
        shape = (n_frames, n_transmits, n_samples, n_elements, 1 + is_iq)
        data = file.create_dataset(
            "tracks/track_0/data/raw_data",
            shape,
            np.int16 if np.can_cast(samples.dtype, np.int16) else exact_type(samples.dtype),
            chunks=(1, 1, *shape[2:]),
            fletcher32=True,
        )
        data.attrs.update({"unit": "–", OWN_CLOCK: setup.start_time})
        for frames, values in batches(samples, progress):
            turned = np.ascontiguousarray(values.swapaxes(2, 3))[..., None]
            data[frames] = (turned.view(turned.real.dtype) if is_iq else turned).astype(data.dtype)


def _put(file: Any, path: str, values: Any, unit: str) -> None:
    with np.errstate(over="ignore"):
        file.create_dataset(path, data=np.asarray(values, np.float32)).attrs["unit"] = unit


def _aims(setup: Setup) -> dict[str, tuple[Floats, str]]:
    """Return each transmit's origin, angles and focus, as zea's beamformer wants them."""
    rows = []
    for index, transmit in enumerate(setup.transmits):
        origin, toward, focus = np.zeros(3), np.array([0.0, 0.0, 1.0]), math.inf
        if source := source_of(setup, index):
            toward, focus = source
        if math.isfinite(focus):
            origin = setup.probe.positions[transmit.weights != 0].mean(axis=0)
            ahead = focus * toward - origin
            focus = math.copysign(float(np.linalg.norm(ahead)), ahead[2])
            toward = ahead / focus if abs(focus) > 1e-9 else np.array([0.0, 0.0, 1.0])
        around = math.atan2(toward[1], toward[0]) if abs(toward[1]) > 1e-9 else 0.0
        side = toward[0] * math.cos(around) + toward[1] * math.sin(around)
        rows.append((*origin, focus, math.atan2(side, toward[2]), around))
    table = np.array(rows)
    return {
        "transmit_origins": (table[:, :3], "m"),
        "focus_distances": (table[:, 3], "m"),
        "polar_angles": (table[:, 4], "rad"),
        "azimuth_angles": (table[:, 5], "rad"),
    }


def _intervals(acquisition: Acquisition) -> Floats | None:
    """Return (frame, transmit). With no pulse interval, transmits fill the shortest frame."""
    times, (n_frames, count) = acquisition.frame_times, acquisition.samples.shape[:2]
    periods = np.diff([] if times is None else times)
    interval = min(acquisition.setup.pulse_interval or np.inf, periods.min(initial=np.inf) / count)
    if not math.isfinite(interval):
        return None
    gaps = np.full((n_frames, count), interval)
    gaps[: periods.size, -1] = periods - interval * (count - 1)
    return gaps

"""Reading one track of a zea file."""

from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Acquisition, Samples
from axicon._arrays import Floats
from axicon._errors import FileError
from axicon._formats.arrays.echoes import Echoes
from axicon._formats.frames import changed
from axicon._formats.geometry import fit_layout
from axicon._formats.hdf5 import Hdf5, attribute
from axicon._formats.reading import Found, Reading
from axicon._formats.zea import OWN_CLOCK, WAVEFORM_RATE
from axicon._quantities import SOUND_SPEED

_THICKEST_LENS = 0.02


def is_zea(file: Hdf5) -> bool:
    return "zea_version" in file.root.attrs or file.find(file.root, "scan/t0_delays") is not None


def read_zea(file: Hdf5, reading: Reading) -> Acquisition:
    track, alone = _track(file, reading)
    scan, node = file.need(track, "scan"), file.need(track, "data/raw_data")
    data = file.array(node)
    if len(data.shape) != 5 or data.shape[4] not in (1, 2):
        raise FileError(
            f"In {file.name}, raw_data is shaped {data.shape}, and not (frame, transmit, sample, "
            "element, 1 or 2)."
        )
    n_frames, n_transmits = data.shape[:2]
    last = "iq" if data.shape[4] == 2 else "rf"
    echoes = Echoes(data, ("frame", "transmit", "sample", "element", last))
    samples: Samples = echoes.frames(reading, n_transmits)
    positions = file.values(file.root, "probe/probe_geometry")
    positions = file.required(scan, "probe_geometry") if positions is None else positions
    layout = fit_layout(positions, f"In {file.name}, the probe")
    if (heard := file.values(scan, "rx_aperture_indices")) is not None:
        samples = changed(file.name, samples, lambda f: _spread(f, heard, len(positions)))

    def one(name: str) -> float | None:
        if (values := file.values(scan, name)) is None:
            return None
        if np.ptp(values) > 1e-6 * values.max() and getattr(reading.supplied, name) is None:
            raise reading.unsettled(f"has a {name} that differs between its transmits.", name)
        return float(values.flat[0]) or None

    starts = file.required(scan, "initial_times").ravel() - _peak_times(file, scan, reading)
    delays = file.required(scan, "t0_delays")
    if (own := attribute(node, OWN_CLOCK)) is not None:
        delays, starts = delays + (own - starts)[:, None], np.full(n_transmits, own)
    starts = starts - _lens_delay(file, scan, reading)
    interval, times = None, None
    if alone and (gaps := file.values(scan, "time_to_next_transmit")) is not None:
        gaps = gaps.ravel()[: n_frames * n_transmits - 1]
        if gaps.size == n_frames * n_transmits - 1 and gaps.size and (gaps > 0).all():
            interval = float(f"{gaps[0]:.7g}")
            times = np.cumsum([0, *gaps])[::n_transmits] if np.ptp(gaps) else None
    return reading.acquisition(
        Found(
            samples=samples,
            layout=layout,
            sampling_frequency=one("sampling_frequency"),
            delays=delays,
            weights=file.values(scan, "tx_apodizations"),
            start_times=starts,
            center_frequency=one("center_frequency"),
            demodulation_frequency=one("demodulation_frequency") if last == "iq" else None,
            phase_from_start=own is None,
            sound_speed=one("sound_speed"),
            pulse_interval=interval,
            frame_times=times,
        )
    )


def _track(file: Hdf5, reading: Reading) -> tuple[Any, bool]:
    """Return the track, and whether no other lies between its transmits."""
    tracks = {"": file.root}
    if (group := file.find(file.root, "tracks")) is not None:
        tracks = {name: file.need(group, name) for name in group}
    names = [
        name for name, track in tracks.items() if file.find(track, "data/raw_data") is not None
    ]
    if not names:
        raise FileError(f"{file.name} is a zea file with no echoes: it has no data/raw_data.")
    if len(tracks) > 1:
        reading.assumptions.append("The file has several tracks, so its timing is not read.")
    return tracks[reading.choose(names, "tracks")], len(tracks) == 1


def _spread(frame: NDArray[Any], heard: Floats, n_elements: int) -> NDArray[Any]:
    """Put each channel on the element that it was connected to."""
    spread = np.zeros((len(frame), n_elements, frame.shape[2]), frame.dtype)
    spread[np.arange(len(frame))[:, None], heard.astype(np.intp)] = frame
    return spread


def _lens_delay(file: Hdf5, scan: Any, reading: Reading) -> float:
    """Return how much longer an echo takes through the lens, and back, than through the medium."""
    thickness, slow = (
        file.number(file.root, f"probe/{name}") or file.number(scan, name)
        for name in ("lens_thickness", "lens_sound_speed")
    )
    if reading.supplied.start_time is not None:
        return 0.0
    if thickness and slow and 0 < thickness < _THICKEST_LENS and slow >= SOUND_SPEED.low:
        lag = 2 * thickness * (1 / slow - 1 / (file.number(scan, "sound_speed") or 1540.0))
        also = " The time shift comes on top of that." * bool(reading.supplied.time_shift)
        reading.assumptions.append(
            f"The lens, {thickness * 1e3:.3g} mm at {slow:g} m/s, delays each echo by "
            f"{lag * 1e6:.3g} µs, which is taken off the start time.{also}"
        )
        return lag
    if thickness or file.number(scan, "lens_correction"):
        reading.assumptions.append(
            "The lens is not allowed for, as the file lacks its thickness or its sound speed. Each "
            "mm at 1000 m/s puts the image 0.54 mm too deep, which a time shift of -0.7 µs undoes."
        )
    return 0.0


def _peak_times(file: Hdf5, scan: Any, reading: Reading) -> Floats:
    node = file.find(scan, "waveforms_two_way")
    if isinstance(node, h5py.Group):
        shapes = [file.required(node, name).ravel() for name in sorted(node)]
        used = file.values(scan, "tx_waveform_indices")
        waveforms = shapes[:1] if used is None else [shapes[int(index)] for index in used.ravel()]
    elif (table := file.values(scan, "waveforms_two_way")) is not None:
        waveforms = list(np.atleast_2d(table))
    else:
        reading.assumptions.append(
            "No waveform is stored, so the initial times are taken to allow for the pulse's peak. "
            "zea itself would add one period."
        )
        return np.zeros(1)
    # Half of the spectrum gives the envelope.
    envelopes = (np.abs(np.fft.ifft(np.fft.rfft(shape), shape.size)) for shape in waveforms)
    return np.array([envelope.argmax() for envelope in envelopes]) / WAVEFORM_RATE

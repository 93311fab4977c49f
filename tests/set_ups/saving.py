"""Writing a set-up's echoes in each format, from the format's description and not by Axicon."""

import json

import h5py
import numpy as np
import scipy.io

import axicon
from tests.files import save_workspace


def formats_for(one):
    """Return the formats that can hold a set-up."""
    if one.scheme == "laser":
        return ["ipasc"]
    if one.chips or one.shape == "cylindrical":
        return ["store"] if one.chips else ["zea", "store"]
    has_source = one.angles is not None or one.sources is not None
    is_plain = has_source and (one.weights == 1).all()
    can = {
        "zea": True,
        "mat": True,
        "uff": has_source,
        "verasonics": one.sampling != "I/Q",
        "picmus": one.angles is not None and one.sampling != "band-pass",
        "npz": one.angles is not None,
        "raw": one.n_y == 1 and (is_plain or one.scheme == "single"),
        "capture": one.scheme == "single" and one.sampling != "I/Q",
    }
    return [name for name, fits in can.items() if fits]


def save(one, echoes, name, folder, real):
    """Write the file with floats of the type `real`. Return its path."""
    path = folder / f"{one.seed}.{name}"
    echoes = echoes.astype(np.result_type(real, np.complex64) if np.iscomplexobj(echoes) else real)
    _SAVERS[name](one, echoes, path, lambda value: np.asarray(value, real))
    return path


def setup_of(one):
    """Return the set-up as Axicon has it."""
    probe = axicon.Probe(
        n_x=one.n_x, n_y=one.n_y, pitch=one.pitch, radius=one.radius, center_frequency=one.frequency
    )
    codes = [axicon.Code(chips, 1 / one.frequency) for chips in one.chips or ()]
    return axicon.Setup(
        probe,
        map(axicon.Transmit, one.delays, one.weights, codes or [None] * len(one.delays)),
        sampling_frequency=one.rate,
        sound_speed=one.speed,
        start_time=one.start,
        demodulation_frequency=one.frequency if one.sampling == "I/Q" else None,
    )


def passing_times(one):
    """Return when each transmit's front passes the origin."""
    first = np.where(one.weights, one.delays, np.inf).argmin(axis=1)
    starts = one.positions[first]
    if one.angles is not None:
        return -(starts[:, 0] * np.sin(one.angles) + starts[:, 2] * np.cos(one.angles)) / one.speed
    apart, far = np.linalg.norm(one.sources - starts, axis=1), np.linalg.norm(one.sources, axis=1)
    # USTB takes a source as behind the origin only from 1 mm on.
    at_source = np.where(one.sources[:, 2] > 1e-9, apart, -apart)
    return (at_source + np.where(one.sources[:, 2] < -1e-3, far, -far)) / one.speed


def on_the_centre_s_clock(one, echoes):
    """Return the echoes as if each record began `one.start` after its front passed the origin."""
    size, is_iq = 2 * one.n_samples, np.iscomplexobj(echoes)
    frequencies = np.fft.fftfreq(size, 1 / one.rate)
    if is_iq:
        frequencies = frequencies + one.frequency
    elif one.sampling == "band-pass":
        frequencies = frequencies - np.sign(frequencies) * one.rate
    turns = np.exp(2j * np.pi * frequencies * passing_times(one)[:, None, None])
    moved = np.fft.ifft(np.fft.fft(echoes, size) * turns)[..., : one.n_samples]
    return (moved if is_iq else moved.real).astype(echoes.dtype)


def _mat(one, echoes, path, real):
    """MUST's own names, with tables that are (element, transmit) every other time."""
    turn = np.transpose if one.seed % 2 else np.asarray
    param = {"fs": one.rate, "fc": one.frequency, "c": one.speed, "t0": one.start}
    param |= {"TXdelay": turn(one.delays), "TXapodization": turn(one.weights)}
    param |= {"pitch": one.pitch, "radius": one.radius or np.inf, "Nelements": len(one.positions)}
    if one.n_y > 1:
        param["elements"] = one.positions[:, :2].T
    if np.iscomplexobj(echoes):
        param["demodulation_frequency"] = one.frequency
    scipy.io.savemat(path, {"RF": echoes.T, "param": {k: real(v) for k, v in param.items()}})


def _npz(one, echoes, path, real):
    """Loose variables with names of the lab's own."""
    values = {"fs_MHz": one.rate / 1e6, "tx_frequency": one.frequency, "medium_sos": one.speed}
    values |= {"angles_deg": np.degrees(one.angles), "start_time": one.start}
    values |= {"element_positions_mm": 1e3 * one.positions}
    with path.open("wb") as file:
        np.savez(file, channel_data=echoes, **{k: real(v) for k, v in values.items()})
    path.with_suffix(".toml").write_text('axes = "transmit, element, sample"')


def _raw(one, echoes, path, _):
    echoes.tofile(path)
    fields = {"dtype": echoes.dtype.name, "shape": echoes.shape, "axes": "transmit,element,sample"}
    fields |= {"sampling_frequency": one.rate, "center_frequency": one.frequency}
    fields |= {"pitch": one.pitch, "radius": one.radius or 0, "sound_speed": one.speed}
    fields |= {"start_time": one.start}
    if np.iscomplexobj(echoes):
        fields["demodulation_frequency"] = one.frequency
    if one.angles is None:
        fields["sources"] = one.sources[:, [0, 2]].tolist()
    else:
        fields["angles"] = one.angles.tolist()
    path.with_suffix(".json").write_text(json.dumps(fields))


def _uff(one, echoes, path, real):
    values = {"sampling_frequency": one.rate, "initial_time": one.start, "sound_speed": one.speed}
    values |= {"pulse/center_frequency": one.frequency}
    values |= {"probe/geometry": np.pad(one.positions.T, ((0, 4), (0, 0)))}
    if np.iscomplexobj(echoes):
        values |= {"data/real": echoes.real, "data/imag": echoes.imag}
        values["modulation_frequency"] = one.frequency
    else:
        values["data"] = echoes
    for index, passing in enumerate(passing_times(one)):
        wave = {"delay": -passing, "wavefront": 1}
        if one.angles is not None:
            wave |= {"source/distance": np.inf, "source/azimuth": one.angles[index]}
        for name, points in (("source", one.sources), ("origin", one.origins)):
            if points is not None:
                x, y, z = points[index]
                wave |= {f"{name}/distance": np.linalg.norm(points[index])}
                wave |= {f"{name}/azimuth": np.arctan2(x, z)}
                wave |= {f"{name}/elevation": np.arctan2(y, np.hypot(x, z))}
        values |= {f"sequence/sequence_{index + 1:04}/{k}": v for k, v in wave.items()}
    with h5py.File(path, "w") as file:
        file.create_group("channel_data").attrs["class"] = "uff.channel_data"
        for name, value in values.items():
            file[f"channel_data/{name}"] = np.atleast_2d(real(value))


def _zea(one, echoes, path, real):
    """It has a lens every other time. I/Q has its phase from the first sample."""
    lens = 2 * one.wavelength * (one.seed % 2)
    lag = 2 * lens * (1 / 1000 - 1 / one.speed)
    parts = [echoes]
    if np.iscomplexobj(echoes):
        echoes = echoes * np.exp(2j * np.pi * one.frequency * one.start)
        parts = [echoes.real, echoes.imag]
    scan = {"sampling_frequency": one.rate, "sound_speed": one.speed, "t0_delays": one.delays}
    scan |= dict.fromkeys(("center_frequency", "demodulation_frequency"), one.frequency)
    scan |= {"tx_apodizations": one.weights, "initial_times": [one.start + lag] * len(echoes)}
    with h5py.File(path, "w") as file:
        file.attrs["zea_version"] = "0.1.8"
        file["tracks/track_0/data/raw_data"] = real(np.stack(parts, -1).swapaxes(1, 2)[None])
        for name, value in scan.items():
            file[f"tracks/track_0/scan/{name}"] = real(value)
        probe = {"probe_geometry": one.positions, "lens_thickness": lens, "lens_sound_speed": 1000}
        for name, value in probe.items():
            file[f"probe/{name}"] = real(value)


def _picmus(one, echoes, path, real):
    echoes = on_the_centre_s_clock(one, echoes)
    values = {"sound_speed": one.speed, "initial_time": one.start, "sampling_frequency": one.rate}
    values |= {"modulation_frequency": one.frequency * np.iscomplexobj(echoes)}
    values |= {"angles": one.angles, "probe_geometry": one.positions.T}
    with h5py.File(path, "w") as file:
        for name, value in (values | {"data/real": echoes.real, "data/imag": echoes.imag}).items():
            file[f"US/US_DATASET0000/{name}"] = np.atleast_1d(real(value))


def _verasonics(one, echoes, path, real):
    megahertz, (count, n, length) = one.frequency / 1e6, echoes.shape
    signs = np.sign(one.weights[:, 0]) if one.scheme == "inverted" else np.ones(count)
    mixed = one.rate / 1e6 / (4 if one.sampling == "RF" else 4 / 3)
    mode = "NS200BW" if one.sampling == "RF" else "BS67BW"
    trans = {"frequency": megahertz, "units": "mm", "Connector": np.arange(1.0, n + 1)[:, None]}
    receive = {"sampleMode": mode, "demodFrequency": mixed, "decimSampleRate": 4 * mixed}
    receive |= {"startDepth": one.start * one.frequency / 2, "Apod": np.ones(n), "mode": 0}
    workspace = {
        "RcvData": (np.rint(echoes).astype(np.int16).swapaxes(1, 2).reshape(-1, n),),
        "Trans": [trans | {"ElementPos": real(np.pad(1e3 * one.positions, ((0, 0), (0, 2))))}],
        "TW": [
            {"type": "parametric", "Parameters": np.array([megahertz, 0.67, 2, sign]), "peak": 0.0}
            for sign in (1, -1)
        ],
        "TX": [
            {"Delay": real(d * one.frequency), "Apod": real(w * sign), "waveform": 1 + (sign < 0)}
            for d, w, sign in zip(one.delays, one.weights, signs, strict=True)
        ],
        "Receive": [
            receive | {"startSample": k * length + 1, "endSample": (k + 1) * length}
            for k in range(count)
        ],
        "Event": [{"tx": k + 1, "rcv": k + 1} for k in range(count)],
        "Resource": [{"Parameters": [{"speedOfSound": one.speed}]}],
    }
    save_workspace(path, workspace, "7" if one.seed % 2 else "7.3")


def _capture(one, echoes, path, real):
    tx, rx = np.indices(echoes.shape[:2]).reshape(2, -1) + 1
    array = dict(zip(("el_xc", "el_yc", "el_zc"), real(one.positions.T), strict=True))
    capture = {"time_data": echoes.reshape(tx.size, -1).T, "tx": tx, "rx": rx}
    capture |= {"time": real(one.start + np.arange(one.n_samples) / one.rate)}
    capture |= {"array": array | {"centre_freq": one.frequency}}
    capture |= {"material": {"vel_spherical_harmonic_coeffs": one.speed}}
    scipy.io.savemat(path, {"exp_data": capture})


def _ipasc(one, echoes, path, real):
    """The array lies along y every other time, as PACFISH's own example has it."""
    with h5py.File(path, "w") as file:
        file["binary_time_series_data"] = echoes[0][..., None, None]
        file["meta_data/ad_sampling_rate"] = real(one.rate)
        file["meta_data/speed_of_sound"] = real(one.speed)
        for index, place in enumerate(one.positions[:, [1, 0, 2] if one.seed % 2 else [0, 1, 2]]):
            file[f"meta_data_device/detectors/element_{index}/detector_position"] = real(place)


def _store(one, echoes, path, _):
    """No other format holds a code."""
    from axicon._store.echoes import write_echoes

    write_echoes(path, axicon.Acquisition(setup_of(one), echoes[None]))


_SAVERS = {
    saver.__name__[1:]: saver
    for saver in (_mat, _npz, _raw, _uff, _zea, _picmus, _verasonics, _capture, _ipasc, _store)
}

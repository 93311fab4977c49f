"""Files written from each format's description, with echoes from a closed form and not Axicon."""

import h5py
import numpy as np
import scipy.io

import axicon
from tests.scenes import MM, grid_mm, miss

SPEED, FREQUENCY, COUNT, PITCH = 1540.0, 5e6, 64, 0.3 * MM
X = (np.arange(COUNT) - (COUNT - 1) / 2) * PITCH
ANGLES = np.radians([-4.0, 6.0, 12.0])
POINT = np.array([4.0, 20.0]) * MM
LATE = 16e-6


def analytic_echo(times, angle, point=POINT):
    """Return (element, time) of a plane wave that passes the origin at time 0."""
    path = point @ [np.sin(angle), np.cos(angle)] + np.hypot(X - point[0], point[1])
    cycles = FREQUENCY * (times - path[:, None] / SPEED)
    return 1000 * np.exp(-(cycles**2) / 6 + 2j * np.pi * cycles)


def point_error(acquisition, point=POINT, frame=0):
    grid = grid_mm((-9, 9), (15, 26), 0.1)
    return miss(axicon.reconstruct(acquisition, grid).data[frame], grid, point, reach=1)


def save_picmus(path, iq=False):
    rate = FREQUENCY * (1 if iq else 4)
    times = LATE + np.arange(int(24e-6 * rate)) / rate
    echoes = np.array([analytic_echo(times, angle) for angle in ANGLES])
    echoes = echoes * np.exp(-2j * np.pi * FREQUENCY * times) if iq else echoes.real
    numbers = {"sound_speed": SPEED, "initial_time": LATE, "sampling_frequency": rate, "PRF": 100}
    numbers |= {"modulation_frequency": FREQUENCY * iq, "angles": ANGLES}
    numbers |= {"probe_geometry": [X, 0 * X, 0 * X], "data/real": echoes.real}
    with h5py.File(path, "w") as file:
        file.attrs["version"] = np.array([b"v.0.0.40"])
        group = file.create_group("US/US_DATASET0000")
        group.attrs.update({"type": [0], "subtype": [1], "signal_format": [int(iq)]})
        for name, value in (numbers | {"data/imag": echoes.imag}).items():
            group[name] = np.atleast_1d(np.float32(value))
    return path


def verasonics(mode="NS200BW", units="mm", mux=False):
    """Return a workspace whose ring of three frames began at its last. The point sinks in each.

    A list of dictionaries is a struct array, and a tuple is a cell.
    """
    megahertz, demodulation, lens, peak = 5.208, 5.0, 0.6 * MM, 2.5
    wavelength, period = SPEED / (1e6 * megahertz), 1 / (1e6 * megahertz)
    unit, random = MM if units == "mm" else wavelength, np.random.default_rng(0)
    kept = {"NS200BW": (1, 1), "BS100BW": (2, 4), "BS50BW": (2, 8), "BS67BW": (1, 3)}[mode]
    ticks = np.flatnonzero(np.arange(480) % kept[1] < kept[0])
    channels, spare = random.permutation(COUNT), 8 * mux
    rows = np.zeros((3 * ticks.size + 50, COUNT, 3), np.int16)
    x = (np.arange(COUNT + 2 * spare) - (COUNT + 2 * spare - 1) / 2) * PITCH
    trans = {"frequency": megahertz, "units": units, "type": 0, "lensCorrection": lens / unit}
    trans["ElementPos"] = np.pad(x[:, None], ((0, 0), (0, 4))) / unit
    # The probe's plug is in order, and the adapter scrambles it.
    for suffix, wires in (("", channels + 1.0), ("ES", np.arange(COUNT) + 1.0)):
        if mux:
            apertures = [np.pad(wires, (n, 2 * spare - n)) for n in range(2 * spare + 1)]
            trans.setdefault("HVMux", [{}])[0][f"Aperture{suffix}"] = np.transpose(apertures)
        else:
            trans[f"Connector{suffix}"] = wires[:, None]
    aperture = {"aperture": spare + 1} if mux else {}
    tx, receive, event = [], [], []
    for angle in ANGLES:
        delays = (X * np.sin(angle) - min(X * np.sin(angle))) / wavelength
        tx.append({"Delay": delays, "Apod": np.ones(COUNT), "waveform": 1, **aperture})
    for page, age in enumerate((1, 2, 0)):
        for number, angle in enumerate(ANGLES):
            first, depth = number * ticks.size, 45 + 3 * number
            at_origin = -min(X * np.sin(angle)) / SPEED + peak * period + 2 * lens / SPEED
            times = 2 * depth * period + ticks / (4e6 * demodulation) - at_origin
            echoes = analytic_echo(times, angle, POINT + np.array([0, age * MM])).real
            rows[first : first + ticks.size, channels, page] = np.rint(echoes.T)
            receive.append(
                {"bufnum": 1, "framenum": page + 1, "acqNum": number + 1, "mode": 0}
                | {"startSample": first + 1, "endSample": first + ticks.size, "startDepth": depth}
                | {"sampleMode": mode, "decimSampleRate": 4 * demodulation, "Apod": np.ones(COUNT)}
                | {"demodFrequency": demodulation, **aperture}
            )
            waits = np.array([2, 3]) if number == 2 else 1
            event.append({"tx": 3 - number, "rcv": len(receive), "seqControl": waits})
        event.append({"tx": 0, "rcv": 0, "seqControl": np.zeros(0)})
    commands = [("timeToNextAcq", 200), ("timeToNextAcq", 9600), ("transferToHost", np.zeros(0))]
    return {
        "RcvData": (rows,),
        "Trans": [trans],
        "TX": tx[::-1],
        "TW": [{"type": "parametric", "Parameters": np.array([5.0, 0.67, 2, 1]), "peak": peak}],
        "Receive": receive,
        "Event": event,
        "SeqControl": [{"command": name, "argument": value} for name, value in commands],
        "Resource": [{"Parameters": [{"speedOfSound": SPEED}], "RcvBuffer": [{"lastFrame": 2}]}],
    }


def _for_scipy(value):
    if isinstance(value, tuple):
        cell = np.empty((1, len(value)), object)
        for index, entry in enumerate(value):
            cell[0, index] = entry
        return cell
    if isinstance(value, list):
        entries = [tuple(map(_for_scipy, entry.values())) for entry in value]
        return np.array(entries, [(name, object) for name in value[0]])
    return value


def save_workspace(path, variables, version="7"):
    if version != "7.3":
        with path.open("wb") as file:
            plain = {name: _for_scipy(value) for name, value in variables.items()}
            scipy.io.savemat(file, plain, do_compression=version == "7")
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        heap = file.create_group("#refs#")

        def refer(values):
            refs = [[put(heap, str(len(heap)), value).ref] for value in values]
            return np.array(refs, h5py.ref_dtype)

        def put(group, name, value):
            if isinstance(value, list):
                node, kind = group.create_group(name), "struct"
                for field in value[0]:
                    if len(value) == 1:
                        put(node, field, value[0][field])
                    else:
                        node[field] = refer([entry[field] for entry in value])
            elif isinstance(value, tuple):
                node, kind = group.create_dataset(name, data=refer(value)), "cell"
            elif isinstance(value, str):
                codes = np.array([[ord(letter)] for letter in value], np.uint16)
                node, kind = group.create_dataset(name, data=codes), "char"
            elif not np.size(value):
                node, kind = group.create_dataset(name, data=np.zeros(2, np.uint64)), "double"
                node.attrs["MATLAB_empty"] = 1
            else:
                node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
            node.attrs["MATLAB_class"] = np.bytes_(kind)
            return node

        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path

"""From a workspace to an acquisition."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Acquisition, Samples
from axicon._errors import FileError
from axicon._formats.frames import Frames
from axicon._formats.matlab.tree import Struct
from axicon._formats.reading import Found, Reading
from axicon._formats.verasonics.sampling import Sampling
from axicon._formats.verasonics.schedule import Firing, list_firings
from axicon._formats.verasonics.transducer import Transducer


def is_verasonics(workspace: Struct) -> bool:
    """An external function is handed its frame as RData, and people save it by that name."""
    has_echoes = "RcvData" in workspace or "RData" in workspace
    return has_echoes and "Trans" in workspace and "Receive" in workspace


def read_verasonics(workspace: Struct, reading: Reading) -> Acquisition:
    speed = workspace.struct("Resource").struct("Parameters").number("speedOfSound")
    trans = Transducer.read(workspace.struct("Trans"), speed or 1540.0, reading)
    number, buffer = _buffer(workspace, reading)
    firings = list_firings(workspace, number, buffer, reading)
    receive, tx, tw = (workspace.struct(name) for name in ("Receive", "TX", "TW"))
    sampling, *others = {
        Sampling.read(receive, firing.receive, trans.frequency, reading.name) for firing in firings
    }
    if others:
        raise FileError(
            f"{reading.name} mixes sampling modes or rates in one buffer, which is not read."
        )
    if not (receive.text("sampleMode", firings[0].receive) or sampling.mixed):
        reading.assumptions.append("Receive has no sampleMode, so the rows are taken as RF.")
    wires = _wires(firings, receive, trans, buffer.shape[1], reading.name)
    sent = _transmits(firings, len(tx.column("Delay")), reading)
    kinds = [
        (index, channels.tobytes(), receive.number("startDepth", firing.receive))
        for index, channels, firing in zip(sent, wires, firings, strict=True)
    ]
    given = reading.supplied.angles
    count = len(given) if given and not len(firings) % len(given) else _period(kinds)

    delays, weights, starts, center = [], [], [], None
    for index, firing in zip(sent[:count], firings, strict=False):
        peak = None
        if index is not None:
            aperture, waveform = (
                tx.number("aperture", index),
                int(tx.number("waveform", index) or 1),
            )
            if (late := tx.numbers("Delay", index)) is None:
                raise reading.unsettled(f"has no Delay in TX({index + 1}).", "angles")
            delays.append(trans.spread(late, aperture) / trans.frequency)
            weights.append(trans.live(tx.numbers("Apod", index), aperture))
            peak = tw.number("peak", waveform - 1)
            if (tw.text("type", waveform - 1) or "parametric") == "parametric":
                center = center or 1e6 * (tw.number("Parameters", waveform - 1) or 0)
        depth = receive.number("startDepth", firing.receive) or 0.0
        starts.append((2 * depth - (peak or tw.number("peak") or 0)) / trans.frequency)
    if tw.number("peak") is None:
        reading.assumptions.append("No TW.peak is stored, so the pulse's delay is not allowed for.")
    if weights and not np.any(weights):
        weights = list(np.ones_like(weights))
        reading.assumptions.append('No element fires. Use the geometry "receive_only".')

    gaps = np.array([firing.gap for firing in firings])
    timed = bool(np.isfinite(gaps[: max(gaps.size - 1, 1)]).all())
    return reading.acquisition(
        Found(
            samples=_frames(buffer, firings, wires, count, sampling, reading.name),
            layout=trans.layout,
            sampling_frequency=sampling.rate,
            delays=np.array(delays) if delays else None,
            weights=np.array(weights) if weights else None,
            start_times=np.array(starts) - 2 * trans.lens,
            center_frequency=center or trans.frequency,
            demodulation_frequency=sampling.mixed,
            phase_from_start=True,
            sound_speed=speed,
            pulse_interval=float(gaps[0]) if timed else None,
            frame_times=np.cumsum([0, *gaps[:-1]])[::count] if timed else None,
        )
    )


def _buffer(workspace: Struct, reading: Reading) -> tuple[int, Samples]:
    data = workspace.get("RcvData" if "RcvData" in workspace else "RData")
    buffers = {
        f"RcvData{{{number}}}": (number, entry)
        for number, entry in enumerate(data if isinstance(data, list) else [data], 1)
        if isinstance(entry, Samples) and len(entry.shape) in (2, 3)
    }
    if not buffers:
        raise FileError(f"In {reading.name}, RcvData is empty. Save it after VSX has run.")
    return buffers[reading.choose(list(buffers), "receive buffers")]


def _transmits(firings: Sequence[Firing], n_stored: int, reading: Reading) -> list[int | None]:
    """Return each firing's entry of TX. Without Event, they are taken in turn."""
    if not n_stored:
        return [None] * len(firings)
    if all(firing.transmit is not None for firing in firings):
        return [firing.transmit for firing in firings]
    each = sum(firing.page == firings[0].page for firing in firings)
    if each % n_stored:
        if reading.supplied.angles:
            return [None] * len(firings)
        fault = f"has no Event to pair its {n_stored} TX with the {each} receives of a frame."
        raise reading.unsettled(fault, "angles")
    if n_stored > 1:
        reading.assumptions.append("No Event is stored, so the entries of TX are taken in turn.")
    return [index % n_stored for index in range(len(firings))]


def _period(kinds: Sequence[Hashable]) -> int:
    """Return the length of the shortest run that repeats throughout. That is a frame."""
    sizes = (size for size in range(1, len(kinds) + 1) if not len(kinds) % size)
    return next(size for size in sizes if kinds[size:] == kinds[:-size])


def _wires(
    firings: Sequence[Firing], receive: Struct, trans: Transducer, n_channels: int, name: str
) -> list[NDArray[np.intp]]:
    """Return each element's column in each firing, or -1 if it does not listen."""
    wires = []
    for firing in firings:
        aperture = receive.number("aperture", firing.receive)
        channels = trans.channels(aperture, n_channels)
        if channels.max() >= n_channels:
            raise FileError(
                f"In {name}, the probe reaches channel {channels.max() + 1}, and RcvData has "
                f"{n_channels} columns."
            )
        live = trans.live(receive.numbers("Apod", firing.receive), aperture)
        wires.append(np.where(live, channels, -1))
    return wires


def _frames(
    buffer: Samples,
    firings: Sequence[Firing],
    wires: Sequence[NDArray[np.intp]],
    count: int,
    sampling: Sampling,
    name: str,
) -> Frames:
    length = max(len(firing.rows) for firing in firings)

    def read(index: int) -> NDArray[Any]:
        frame = np.zeros((count, wires[0].size, length), buffer.dtype)
        for number, record in enumerate(frame, index * count):
            rows, channels = firings[number].record(buffer), wires[number]
            record[channels >= 0, : rows.shape[1]] = rows[channels[channels >= 0]]
        return sampling.samples(frame)

    return Frames(name, len(firings) // count, read)

"""From a workspace to an acquisition."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Acquisition, Samples
from axicon._arrays import Floats
from axicon._errors import FileError
from axicon._formats.frames import Frames
from axicon._formats.matlab.tree import Struct
from axicon._formats.reading import Found, Reading
from axicon._formats.verasonics.events import NO_TRANSMIT, read_events
from axicon._formats.verasonics.harmonics import choose_harmonic, transmit_frequency
from axicon._formats.verasonics.parts import Identify, find_parts, shortest_run
from axicon._formats.verasonics.pulses import Pulses
from axicon._formats.verasonics.receivers import Receivers
from axicon._formats.verasonics.sampling import Sampling
from axicon._formats.verasonics.schedule import Record, list_records
from axicon._formats.verasonics.sequencer import Shot
from axicon._formats.verasonics.speed import DEFAULT_SPEED, sound_speed, steered_at_nominal_speed
from axicon._formats.verasonics.sums import Firing, as_firings, notes_on_sums
from axicon._formats.verasonics.timing import time_frames
from axicon._formats.verasonics.transducer import Transducer


def is_verasonics(workspace: Struct) -> bool:
    """An external function is handed its frame as RData, and people save it by that name."""
    has_echoes = "RcvData" in workspace or "RData" in workspace
    return has_echoes and "Trans" in workspace and "Receive" in workspace


def read_verasonics(workspace: Struct, reading: Reading) -> Acquisition:
    parameters = workspace.struct("Resource").struct("Parameters")
    nominal = parameters.number("speedOfSound")
    trans = Transducer.read(workspace.struct("Trans"), nominal or DEFAULT_SPEED, reading)
    number, buffer, part, prefix = _buffer(workspace, reading)
    pulses = Pulses(workspace, trans, reading)
    receivers = Receivers(workspace.struct("Receive"), trans, buffer.shape[1], reading.name)
    events = read_events(workspace, pulses, receivers.listening_time)
    everything, gaps = list_records(workspace, events, number, buffer, reading)
    everything = _with_transmits(everything, pulses.n_stored, reading)

    def identify(record: Record) -> Hashable:
        heard = ((sent, receivers.receiver(entry)) for sent, entry in record.shots)
        return frozenset((sent, how.wires.tobytes(), how.start) for sent, how in heard)

    records = find_parts(everything, pulses, receivers, identify).choose(part, prefix, reading)
    sampling = receivers.sampling(records[0].receive)
    if sampling.fault:
        raise FileError(f"{reading.name} {sampling.fault}")
    if not (sampling.mode or sampling.mixed):
        reading.assumptions.append("Receive has no sampleMode, so the rows are taken as RF.")
    records, turns = _as_frames(records, identify, reading)
    count, every = turns.shape[1], as_firings(records, pulses, receivers)
    firings = every[:count]
    reading.assumptions.extend(notes_on_sums(firings))

    is_passive = all(pulses.is_silent(transmit) for transmit, _ in records[0].shots)
    delays, weights, starts = _transmits(firings, trans, workspace, reading, is_passive=is_passive)
    timing = time_frames(turns, gaps, reading)
    speed = sound_speed(parameters, reading)
    return steered_at_nominal_speed(parameters, reading).acquisition(
        Found(
            samples=_frames(buffer, records, every, count, sampling, reading.name),
            layout=trans.layout,
            sampling_frequency=sampling.rate,
            delays=delays,
            weights=weights,
            start_times=starts,
            center_frequency=transmit_frequency(firings) or trans.frequency,
            demodulation_frequency=sampling.mixed,
            phase_from_start=True,
            sound_speed=speed,
            pulse_interval=timing.pulse_interval,
            frame_times=timing.frame_times,
            processing={} if is_passive else choose_harmonic(firings, sampling, reading),
        )
    )


def _buffer(workspace: Struct, reading: Reading) -> tuple[int, Samples, str | None, str]:
    """Return the buffer that is meant, with its number and the part of it that is asked for.

    `variable` is a buffer, as "RcvData{2}" or "2", or a part, or both, as "2:doppler". The last
    value is what must go before a part's name.
    """
    data = workspace.get("RcvData" if "RcvData" in workspace else "RData")
    buffers = {
        f"RcvData{{{number}}}": (number, entry)
        for number, entry in enumerate(data if isinstance(data, list) else [data], 1)
        if isinstance(entry, Samples) and len(entry.shape) in (2, 3)
    }
    if not buffers:
        raise FileError(f"In {reading.name}, RcvData is empty. Save it after VSX has run.")
    name, _, part = (word.strip() for word in (reading.supplied.variable or "").partition(":"))
    if name.isdecimal():
        name = f"RcvData{{{name}}}"
    elif len(buffers) == 1 and not part and "rcvdata" not in name.lower():
        name, part = "", name
    asked = replace(
        reading, supplied=reading.supplied.model_copy(update={"variable": name or None})
    )
    number, buffer = buffers[asked.choose(list(buffers), "receive buffers")]
    return number, buffer, part or None, f"{number}:" * (len(buffers) > 1)


def _with_transmits(records: list[Record], n_stored: int, reading: Reading) -> list[Record]:
    """Return the records with their entries of TX. Without Event, those are taken in turn."""
    if n_stored and all(record.transmit is not None for record in records):
        return records
    each = sum(record.page == records[0].page for record in records)
    if n_stored and each % n_stored:
        if not (reading.supplied.angles or reading.supplied.sources):
            fault = f"has no Event to pair its {n_stored} TX with the {each} receives of a frame."
            raise reading.unsettled(fault, "angles")
        n_stored = 0
    if n_stored > 1:
        reading.assumptions.append("No Event is stored, so the entries of TX are taken in turn.")
    paired = []
    for index, record in enumerate(records):
        shots = Counter[Shot]()
        for (sent, receive), times in record.shots.items():
            if sent != NO_TRANSMIT:
                sent = index % n_stored if n_stored and not shots else None
            shots[sent, receive] += times
        paired.append(replace(record, shots=shots))
    return paired


def _as_frames(
    records: Sequence[Record], identify: Identify, reading: Reading
) -> tuple[Sequence[Record], NDArray[np.intp]]:
    """Return the records, and their turns as (frame, transmit).

    A frame is the shortest run that repeats. Records keep the buffer's order, unless frames would
    then go back in time.
    """
    given = len(reading.supplied.angles or reading.supplied.sources or ())
    for ordered in (records, sorted(records, key=lambda record: record.turn)):
        fits = given and not len(ordered) % given
        count = given if fits else shortest_run([identify(record) for record in ordered])
        turns = np.array([record.turn for record in ordered], np.intp).reshape(-1, count)
        if (np.diff(turns.min(axis=1)) > 0).all():
            break
    return ordered, turns


def _transmits(
    firings: Sequence[Firing],
    trans: Transducer,
    workspace: Struct,
    reading: Reading,
    *,
    is_passive: bool,
) -> tuple[Floats | None, Floats | None, Floats]:
    """Return a frame's delays and weights, if they are known, and its records' start times."""
    starts = np.array([firing.start for firing in firings])
    if is_passive:  # The sound passes the lens once, and no pulse delays its peak.
        nothing = np.zeros((len(firings), len(trans.wiring)))
        return nothing, nothing, starts - trans.lens
    if (peak := workspace.struct("TW").number("peak")) is None:
        reading.assumptions.append("No TW.peak is stored, so the pulse's delay is not allowed for.")
    peaks = [firing.pulse.waveform.peak if firing.pulse else peak or 0.0 for firing in firings]
    starts = starts - np.array(peaks) / trans.frequency - 2 * trans.lens
    if len(sent := [firing.pulse for firing in firings if firing.pulse]) < len(firings):
        return None, None, starts
    return np.array([p.delays for p in sent]), np.array([p.weights for p in sent]), starts


def _frames(
    buffer: Samples,
    records: Sequence[Record],
    firings: Sequence[Firing],
    count: int,
    sampling: Sampling,
    name: str,
) -> Frames:
    length = max(len(record.rows) for record in records)

    def read(index: int) -> NDArray[Any]:
        frame = np.zeros((count, firings[0].wires.size, length), buffer.dtype)
        for number, echoes in enumerate(frame, index * count):
            rows, channels = records[number].read(buffer), firings[number].wires
            echoes[channels >= 0, : rows.shape[1]] = rows[channels[channels >= 0]]
        return sampling.samples(frame)

    return Frames(name, len(records) // count, read)

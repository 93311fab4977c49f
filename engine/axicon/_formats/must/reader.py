"""From a file's fields to an acquisition."""

import math
from typing import Any

from numpy.typing import NDArray

from axicon._acquisition import Acquisition, Setup
from axicon._formats.must.echoes import arrange, find_echoes
from axicon._formats.must.fields import Fields, describe
from axicon._formats.must.matrix import find_matrix
from axicon._formats.must.transmits import read_transmits
from axicon._formats.spectrum import estimate_center_frequency
from axicon._probe import Probe
from axicon._quantities import FREQUENCY


def read_must(fields: Fields) -> Acquisition:
    """Return the echoes with their set-up, and each assumption that it took."""
    echoes = find_echoes(fields)
    rate = FREQUENCY.check("sampling_frequency", fields.required("sampling_frequency"))
    if matrix := find_matrix(fields, echoes.shape[1]):
        probe = matrix.probe(_center_frequency(fields, echoes, rate))
        echoes = matrix.reorder(fields, echoes)
    else:
        probe = Probe(
            n_x=echoes.shape[1],
            pitch=fields.required("pitch"),
            center_frequency=_center_frequency(fields, echoes, rate),
            radius=_radius(fields),
        )
    if (sound_speed := fields.value("sound_speed")) is None:
        sound_speed = 1540.0
        fields.assumptions.append("No sound speed is stored, so 1540 m/s is assumed.")
    if (start_time := fields.value("start_time")) is None:
        start_time = 0.0
        fields.assumptions.append("No start time is stored, so the first sample is at time 0.")
    pulse_interval = fields.supplied.pulse_interval
    if pulse_interval is None and (prf := fields.stored("prf")):
        pulse_interval = 1 / prf
    setup = Setup(
        probe,
        read_transmits(fields, probe, sound_speed, echoes.shape),
        sampling_frequency=rate,
        sound_speed=sound_speed,
        start_time=start_time,
        demodulation_frequency=_demodulation_frequency(fields, echoes, probe),
        pulse_interval=pulse_interval,
    )
    samples = arrange(fields, echoes, len(setup.transmits))
    return Acquisition(setup, samples, assumptions=fields.assumptions)


def _center_frequency(fields: Fields, echoes: NDArray[Any], sampling_frequency: float) -> float:
    if (value := fields.value("center_frequency")) is not None:
        return value
    if echoes.dtype.kind == "c":
        return fields.value("demodulation_frequency") or fields.required("center_frequency")
    first = echoes.reshape(*echoes.shape[:2], -1, order="F")[..., 0]
    estimate = estimate_center_frequency(first.T, sampling_frequency)
    if estimate is None:
        raise fields.unsettled(
            f"has no {describe('center_frequency')}, and its spectrum shows none.",
            "center_frequency",
        )
    fields.assumptions.append(
        f"No centre frequency is stored. The spectrum centres on {estimate / 1e6:g} MHz, which "
        "is used; band-pass sampled RF needs the true value."
    )
    return estimate


def _demodulation_frequency(fields: Fields, echoes: NDArray[Any], probe: Probe) -> float | None:
    if echoes.dtype.kind != "c":
        return fields.supplied.demodulation_frequency
    if (value := fields.value("demodulation_frequency")) is not None:
        return value
    fields.assumptions.append(
        "No demodulation frequency is stored, so the I/Q is taken as mixed with the centre "
        f"frequency, {probe.center_frequency / 1e6:g} MHz."
    )
    return probe.center_frequency


def _radius(fields: Fields) -> float | None:
    """Return the radius that shares a struct with the pitch. Others belong to cysts and disks."""
    structs = {name.rpartition(".")[0] for name in fields.candidates("pitch")} - {""}
    for name, values in fields.candidates("radius").items():
        if name.rpartition(".")[0] in structs and 0 < (radius := float(values.flat[0])) < math.inf:
            fields.assumptions.append(f"{name} is {radius * 1e3:g} mm, so the array is curved.")
            return radius
    return None

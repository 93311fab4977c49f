"""The transmits, from a file's delays or angles."""

import math

import numpy as np

from axicon._errors import FileError
from axicon._formats.must.echoes import holds
from axicon._formats.must.fields import Fields, Floats
from axicon._probe import Probe
from axicon._quantities import SOUND_SPEED
from axicon._sequences import plane_waves
from axicon._transmit import Transmit


def read_transmits(
    fields: Fields, probe: Probe, sound_speed: float, shape: tuple[int, ...]
) -> list[Transmit]:
    """Return one frame's transmits, for echoes that were saved with `shape`."""
    delays, angles = None, fields.supplied.angles
    if angles is None:
        delays, angles = _stored_sequence(fields, probe, shape)
    if delays is None:
        if angles is None:
            angles = [0.0]
            fields.assumptions.append(
                "No delays or angles are stored, so each of the "
                f"{math.prod(shape[2:])} firings is taken as a frame of one unsteered wave."
            )
        waves = plane_waves(probe, angles, _steering_speed(fields, sound_speed))
        delays = np.array([wave.delays for wave in waves])

    weights = fields.settle(_rows(fields, "weights", probe), "weights")
    if weights is None:
        weights = np.ones((1, probe.n_elements))
    if len(weights) not in (1, len(delays)):
        raise FileError(
            f"{fields.file_name} has {len(weights)} rows of weights for {len(delays)} transmits."
        )
    off = np.isnan(delays)
    return list(map(Transmit, np.where(off, 0.0, delays), np.where(off, 0.0, weights)))


def _stored_sequence(
    fields: Fields, probe: Probe, shape: tuple[int, ...]
) -> tuple[Floats | None, Floats | None]:
    """Return the delays, or else the angles.

    A loop over transmits leaves its last one behind in `param`, so a list outranks a single one.
    """
    delays = _rows(fields, "delays", probe)
    angles = {name: values.ravel() for name, values in fields.candidates("angles").items()}
    counts = {name: len(values) for name, values in (delays | angles).items()}
    fitting = {name: count for name, count in counts.items() if holds(shape, count)} or counts
    lists = {name: count for name, count in fitting.items() if count > 1} or fitting
    if len(set(lists.values())) > 1:
        lengths = " and ".join(f"{count} in {name}" for name, count in lists.items())
        raise fields.unsettled(f"disagrees on the number of transmits: {lengths}.", "angles")
    if ignored := [name for name in counts if name not in lists]:
        fields.assumptions.append(
            f"The transmits are taken from {next(iter(lists))}, and not from "
            f"{' or '.join(ignored)}, whose length differs."
        )
    delays, angles = (
        {name: values for name, values in found.items() if name in lists}
        for found in (delays, angles)
    )
    chosen = fields.settle(delays or angles, "angles")
    if chosen is not None and len(chosen) == 1 < math.prod(shape[2:]):
        steered = np.ptp(np.nan_to_num(chosen)) if delays else chosen.any()
        if steered:
            fields.assumptions.append(
                f"One steered transmit is stored, so each of the {math.prod(shape[2:])} firings "
                "is taken as a frame of it."
            )
    return (chosen, None) if delays else (None, chosen)


def _steering_speed(fields: Fields, sound_speed: float) -> float:
    """Return the speed at which the angles hold: the file's own, if it has a believable one."""
    if fields.supplied.sound_speed is None:
        return sound_speed
    stored = fields.stored("sound_speed")
    if stored is not None and SOUND_SPEED.low <= stored <= SOUND_SPEED.high:
        return stored
    fields.assumptions.append(
        f"The file has no sound speed to go with the angles, so they hold at {sound_speed:g} m/s."
    )
    return sound_speed


def _rows(fields: Fields, field: str, probe: Probe) -> dict[str, Floats]:
    """Return the candidates for a per-element field, each shaped (transmit, element)."""
    found = fields.candidates(field)
    rows = {
        name: values if values.shape[1] == probe.n_elements else values.T
        for name, values in found.items()
        if values.ndim == 2 and probe.n_elements in values.shape
    }
    if found and not rows:
        name, values = found.popitem()
        raise FileError(
            f"In {fields.file_name}, {name} is shaped {values.shape}, but the echoes have "
            f"{probe.n_elements} elements. They must be (sample, element, transmit or frame)."
        )
    return rows

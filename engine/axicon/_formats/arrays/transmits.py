"""The transmits, from a file's delays or angles."""

import numpy as np

from axicon._arrays import Floats
from axicon._errors import FileError
from axicon._formats.arrays.echoes import Echoes
from axicon._formats.arrays.fields import Fields

_STEEPEST = 1.0  # In radians. Nobody steers so far, and many save degrees.


def stored_sequence(fields: Fields, echoes: Echoes) -> tuple[Floats | None, Floats | None]:
    """Return the delays, or else the angles.

    A loop over transmits leaves its last one behind in `param`, so a list outranks a single one.
    """
    reading, delays = fields.reading, rows(fields, "delays", echoes)
    angles = {name: values.ravel() for name, values in fields.candidates("angles").items()}
    counts = {name: len(values) for name, values in (delays | angles).items()}
    fitting = {name: count for name, count in counts.items() if echoes.holds(count)} or counts
    lists = {name: count for name, count in fitting.items() if count > 1} or fitting
    if len(set(lists.values())) > 1:
        lengths = " and ".join(f"{count} in {name}" for name, count in lists.items())
        raise reading.unsettled(f"disagrees on the number of transmits: {lengths}.", "angles")
    if ignored := [name for name in counts if name not in lists]:
        reading.assumptions.append(
            f"The transmits are taken from {next(iter(lists))}, and not from "
            f"{' or '.join(ignored)}, whose length differs."
        )
    delays, angles = (
        {name: values for name, values in found.items() if name in lists}
        for found in (delays, angles)
    )
    chosen = fields.settle(delays or angles, "angles")
    if chosen is not None and not delays and (steepest := np.abs(chosen).max()) >= _STEEPEST:
        fault = f"has {next(iter(angles))} up to {steepest:g}, too steep for radians."
        raise reading.unsettled(f"{fault} Was it typed in degrees?", "angles")
    if chosen is not None and len(chosen) == 1 < echoes.n_firings:
        steered = np.ptp(np.nan_to_num(chosen)) if delays else chosen.any()
        if steered:
            reading.assumptions.append(
                f"One steered transmit is stored, so each of the {echoes.n_firings} firings "
                "is taken as a frame of it."
            )
    return (chosen, None) if delays else (None, chosen)


def rows(fields: Fields, field: str, echoes: Echoes) -> dict[str, Floats]:
    """Return the candidates for a per-element field, each shaped (transmit, element)."""
    found, n_elements = fields.candidates(field), echoes.length("element")
    fitting = {
        name: values if values.shape[1] == n_elements else values.T
        for name, values in found.items()
        if values.ndim == 2 and n_elements in values.shape
    }
    if found and not fitting:
        name, values = found.popitem()
        raise FileError(
            f"In {fields.reading.name}, {name} is shaped {values.shape}, but the echoes have "
            f"{n_elements} elements."
        )
    return fitting

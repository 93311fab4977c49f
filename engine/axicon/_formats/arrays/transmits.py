"""The transmits, from a file's delays or angles."""

import functools
from typing import NamedTuple

import numpy as np

from axicon._arrays import Floats
from axicon._errors import FileError
from axicon._formats.arrays.echoes import Echoes
from axicon._formats.arrays.fields import Fields

_STEEPEST = 1.0  # In radians. Nobody steers so far, and many save degrees.


class Sequence(NamedTuple):
    """A frame's transmits, as a file or its user gives them. Tables are (transmit, element)."""

    n_transmits: int
    delays: Floats | None
    weights: Floats | None
    angles: Floats | None


def read_sequence(fields: Fields, echoes: Echoes) -> Sequence:
    reading, n_elements = fields.reading, echoes.length("element")
    fields.fits = functools.partial(_fits, echoes)
    supplied, weights = reading.supplied, fields.settle(_rows(fields, "weights", echoes), "weights")
    delays, angles = None, None if supplied.angles is None else np.array(supplied.angles)
    if "sender" in echoes.axes:
        if echoes.length("sender") != n_elements:
            fault = f"has not one sender for each of {n_elements} elements."
            raise reading.unsettled(fault, "axes")
        return Sequence(n_elements, np.zeros((n_elements, n_elements)), np.eye(n_elements), angles)
    if angles is None and not supplied.sources:
        delays, angles = _stored(fields, echoes)
    count = next((len(part) for part in (supplied.sources, delays, angles) if part is not None), 1)
    if weights is not None and len(weights) not in (1, count):
        raise FileError(f"{reading.name} has {len(weights)} rows of weights for {count} transmits.")
    if delays is not None and count == n_elements:
        delays, weights = _right_way_round(fields, delays, weights)
    return Sequence(count, delays, weights, angles)


def _fits(echoes: Echoes, field: str, values: Floats) -> bool:
    if field == "angles":
        return values.size == max(values.shape) and echoes.holds(values.size)
    n_elements = echoes.length("element")
    return (
        values.ndim == 2 and n_elements in values.shape and echoes.holds(values.size // n_elements)
    )


def _right_way_round(
    fields: Fields, delays: Floats, weights: Floats | None
) -> tuple[Floats, Floats | None]:
    """Turn square tables whose columns are more like transmits than their rows are."""
    is_square = weights is not None and weights.shape == delays.shape
    fired = delays if weights is None or not is_square else np.where(weights, delays, np.nan)
    if np.allclose(fired, fired.T, rtol=0, atol=1e-10, equal_nan=True):
        return delays, weights
    is_turned = _irregularity(fired.T) < _irregularity(fired) / 2
    taken = "column" if is_turned != bool(fields.reading.supplied.transpose_delays) else "row"
    fields.reading.assumptions.append(
        f"The table of delays is square, and each {taken} is taken as a transmit. The option "
        "transpose_delays (--transpose-delays) reads it the other way."
    )
    if not is_turned:
        return delays, weights
    return delays.T, weights.T if weights is not None and is_square else weights


def _irregularity(delays: Floats) -> float:
    """Return how far the rows are from smooth fronts that begin, or are centred, at one time."""
    rows = [row[np.isfinite(row)] for row in delays]
    if not all(row.size for row in rows):
        return np.inf
    starts = min(np.std([row.min() for row in rows]), np.std([np.median(row) for row in rows]))
    kinks = np.mean([np.abs(np.diff(row, 3)).sum() for row in rows])
    return float(starts + kinks + 1e-10)


def _stored(fields: Fields, echoes: Echoes) -> tuple[Floats | None, Floats | None]:
    """Return the delays, or else the angles.

    A loop over transmits leaves its last one behind in `param`, so a list outranks a single one.
    """
    reading, delays = fields.reading, _rows(fields, "delays", echoes)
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


def _rows(fields: Fields, field: str, echoes: Echoes) -> dict[str, Floats]:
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

"""Echoes that were stronger than the converter's range.

The limit is found in the samples and not from their type, since a converter of 12 bits is stored in
16, with an offset or as floats. A signal thins out toward its extremes, and a clipped one piles up.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Fewer different peaks than this may be one noise-free echo that many channels share.
_FEWEST_PEAKS = 8
# The limit against the level just inside it. A rounded sine gives up to 2.4, and speckle that is
# clipped at four times its RMS gives 12.
_PILE_UP = 4
# Channels that each had their mean taken off have limits this far apart, as a share of the range.
_SPREAD = 0.015
# Speckle with this share of its energy at the limits errs by about -50 dB.
_HARMLESS = 0.002


def clipped_channels(
    frames: Mapping[int, NDArray[Any]], spans: Mapping[int, slice], rows: slice | NDArray[np.bool_]
) -> str | None:
    """Return a warning if these `spans` of a frame's transmits are clipped, in these `rows`."""
    for number, frame in frames.items():
        for transmit, span in spans.items():
            channels = frame[transmit, rows, span]
            if (clipped := _at_the_limits(channels)) is not None:
                return (
                    f"Clipped channels: {clipped.any(axis=1).sum():,} of {len(channels):,} "
                    f"channels reach the receiver's limit, in {100 * clipped.mean():.2g} % of the "
                    f"samples that make the image (frame {number}, transmit {transmit}). Strong "
                    "echoes then read too weak and spread false echoes around them, and clutter "
                    "leaks into flow. Record again with less gain or a lower transmit voltage."
                )
    return None


def _at_the_limits(channels: NDArray[Any]) -> NDArray[np.bool_] | None:
    """Return which samples (element, sample) are clipped, or None if too few are to matter."""
    is_iq = channels.dtype.kind == "c"
    # I and Q are limited one by one.
    values = np.concatenate([channels.real, channels.imag]) if is_iq else channels
    highest, lowest = values.max(axis=1), values.min(axis=1)
    whole = float(highest.max()) - float(lowest.min())
    if not 0 < whole < np.inf:
        return None
    piles = [
        pile
        for sign, extremes in ((1.0, highest), (-1.0, lowest))
        if (pile := _pile(values, extremes, sign, whole)) is not None
    ]
    if not piles:
        return None
    clipped: NDArray[np.bool_] = np.logical_or.reduce(piles)
    scaled = np.divide(values, whole, dtype=np.result_type(values, np.float32))
    scaled -= scaled.mean(axis=1, keepdims=True)
    if np.square(scaled[clipped]).sum() < _HARMLESS * np.einsum("es,es->", scaled, scaled):
        return None
    return clipped[: len(channels)] | clipped[len(channels) :] if is_iq else clipped


def _pile(
    values: NDArray[Any], extremes: NDArray[Any], sign: float, whole: float
) -> NDArray[np.bool_] | None:
    """Return the samples that pile up at the upper (`sign` 1) or lower limit, if any do."""
    limits = sign * extremes.astype(np.float64)
    rows = np.flatnonzero(limits >= limits.max() - _SPREAD * whole)
    near = values[rows]
    hits = near == extremes[rows, None]
    if np.count_nonzero(hits) < _FEWEST_PEAKS:
        return None
    # Every channel has an extreme. It counts if it comes again, or is the extreme of them all.
    hits[(hits.sum(axis=1) < 3) & (limits[rows] < limits.max())] = False
    row, sample = np.divmod(np.flatnonzero(hits), hits.shape[1])
    if row.size < _FEWEST_PEAKS or np.unique(near[row, sample - 1]).size < _FEWEST_PEAKS:
        return None
    depths = limits[rows, None] - sign * near.astype(np.float64)
    depths = depths[depths > 0]
    # One step of the converter, or a 400th of the range if its steps are finer.
    step = max(1.5 * depths.min(), whole / 400)
    if step > whole / 16 or row.size < _PILE_UP * np.count_nonzero(depths <= step):
        return None
    pile = np.zeros(values.shape, np.bool_)
    pile[rows] = hits
    return pile

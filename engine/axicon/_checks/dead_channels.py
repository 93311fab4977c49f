"""Channels that hear nothing, or far less than their neighbours.

Neighbouring elements hear nearly the same echoes, so the level changes gently along a sound array,
whatever the scene. A dead channel, or a run of them, lies below a step.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import Setup
from axicon._arrays import Floats
from axicon._checks.records import after_the_bang

# In power: 15 dB. Sound neighbours in real records differ by up to 6 dB, and dead ones by 24 to 30.
_STEP = 10**1.5
# Below the array's usual level by this, the tail of a noise-free echo may fall as steeply.
_FAINT = 100
# An echo with less energy, in whole numbers squared, may round to nothing on the next channel.
_FEWEST_COUNTS = 30
_PULSE_PERIODS = 3
_MOST_NAMED = 12


class DeadChannels:
    """The check, planned for one set-up."""

    def __init__(self, setup: Setup, n_samples: int) -> None:
        probe = setup.probe
        self._shape, self._active = (probe.n_y, probe.n_x), probe.active
        self._transmit = len(setup.transmits) // 2
        # A dead element's receiver still picks up the bang.
        first = max(after_the_bang(setup, n) for n in (0, self._transmit, -1))
        self._first = first if first <= n_samples // 2 else 0
        # An echo at either end of one record may lie outside its neighbour's.
        lag = probe._coarsest_pitch / setup.sound_speed
        lag += _PULSE_PERIODS / probe.center_frequency
        self._margin = min(
            math.ceil(lag * setup.sampling_frequency), (n_samples - self._first) // 8
        )
        fires = np.any([transmit.weights for transmit in setup.transmits], axis=0)
        used = np.flatnonzero(fires.reshape(self._shape).any(axis=0))
        columns = np.arange(probe.n_elements) % probe.n_x
        self._beyond_the_aperture = (columns < used[0]) | (columns > used[-1])

    def __call__(self, frames: Mapping[int, NDArray[Any]]) -> str | None:
        """Return a warning if one of these frames has dead channels."""
        for number, frame in frames.items():
            if (dead := self._find(frame[..., self._first :])) is not None and dead.any():
                return self._describe(np.flatnonzero(dead), number)
        return None

    def _find(self, frame: NDArray[Any]) -> NDArray[np.bool_] | None:
        power, inner = self._powers(frame[self._transmit])
        heard = power[self._active]
        if heard.min() * _STEP > heard.max() or not np.isfinite(heard).all():
            return None
        if frame.dtype.kind in "iu":
            inner[inner < _FEWEST_COUNTS] = 0
        dead = self._below_a_step(power, inner)
        if dead.any() and len(frame) > 1:
            # A multiplexed probe listens with other elements in other transmits.
            rows = np.flatnonzero(self._largest_neighbour(dead.astype(np.float64)) + dead)
            power[rows], inner[rows] = np.mean(
                [self._powers(channels[rows]) for channels in frame], axis=0
            )
            dead &= self._below_a_step(power, inner)
        # Outer elements that neither send nor listen were switched off on purpose.
        return np.asarray(dead & ~(self._beyond_the_aperture & (power == 0)))

    def _powers(self, echoes: NDArray[Any]) -> tuple[Floats, Floats]:
        """Return each channel's energy, and the same without the two ends of its record."""
        is_iq, margin = echoes.dtype.kind == "c", self._margin
        values: NDArray[Any] = echoes.astype(np.complex64 if is_iq else np.float32, order="C")
        # The first sample takes an offset out exactly, so that a constant channel gives zero.
        values -= values[:, :1].copy()
        values -= values.mean(axis=1, keepdims=True)
        if is_iq:
            values, margin = values.view(np.float32), 2 * margin
        parts = values[:, margin:-margin], values[:, :margin], values[:, -margin:]
        inner, start, end = (np.einsum("es,es->e", part, part) for part in parts)
        if not 1e-25 < inner.max() < 1e30:  # The squares have left float32's range.
            inner, start, end = (np.square(part, dtype=np.float64).sum(axis=1) for part in parts)
        return (inner + start + end).astype(np.float64), inner.astype(np.float64)

    def _below_a_step(self, power: Floats, inner: Floats) -> NDArray[np.bool_]:
        if not (heard := power[self._active & (power > 0)]).size:
            return self._active.copy()
        # One noisy channel must not make the rest look dead, so none counts above the usual level.
        usual = np.sort(heard)[3 * (heard.size - 1) // 4]
        is_sound = self._active & (inner > usual / _FAINT) & (inner > power / 2)
        sound = np.where(is_sound, np.minimum(inner, usual), 0)
        dead, expected = np.zeros(power.size, np.bool_), self._largest_neighbour(sound)
        # A run of dead channels is followed inward from the sound ones at its ends.
        while (found := self._active & ~dead & (power * _STEP < expected)).any():
            dead |= found
            expected = self._largest_neighbour(np.where(found, expected, 0))
        return dead

    def _largest_neighbour(self, values: Floats) -> Floats:
        table, largest = values.reshape(self._shape), np.zeros(self._shape)
        largest[:, 1:] = table[:, :-1]
        np.maximum(largest[:, :-1], table[:, 1:], out=largest[:, :-1])
        np.maximum(largest[1:], table[:-1], out=largest[1:])
        np.maximum(largest[:-1], table[1:], out=largest[:-1])
        return largest.ravel()

    def _describe(self, dead: NDArray[np.intp], frame: int) -> str:
        runs = np.split(dead, np.flatnonzero(np.diff(dead) > 1) + 1)
        names = [f"{run[0]} to {run[-1]}" if run.size > 1 else f"{run[0]}" for run in runs]
        named = ", ".join(names[:_MOST_NAMED]) + " and others" * (len(names) > _MOST_NAMED)
        subject, verb = ("element", "is") if dead.size == 1 else ("elements", "are")
        return (
            f"Dead channels: {subject} {named} ({dead.size:,} of {self._active.sum():,}, counted "
            f"from 0) {verb} silent or over 15 dB weaker than the neighbours in frame {frame}. A "
            "gap in the aperture raises the sidelobes, and the image is darker below it. Check the "
            "probe, its connector and the receive aperture."
        )

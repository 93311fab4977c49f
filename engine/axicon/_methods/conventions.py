"""The same transmits as another lab's conventions would have them."""

import dataclasses
from typing import Literal

import numpy as np

from axicon._acquisition import Setup
from axicon._errors import InputError
from axicon._methods.sources import front_paths, source_of
from axicon._transmit import Transmit


def mirrored(setup: Setup) -> Setup:
    """Return the set-up with every transmit mirrored along x."""
    mirror = np.arange(setup.probe.n_elements).reshape(setup.probe.n_y, -1)[:, ::-1].ravel()
    flipped = (Transmit(t.delays[mirror], t.weights[mirror], t.code) for t in setup.transmits)
    return dataclasses.replace(setup, transmits=tuple(flipped))


def transposed(setup: Setup) -> Setup:
    """Return the set-up with its square tables of delays and weights read the other way round."""
    fired, n_elements = setup.transmits, setup.probe.n_elements
    if len(fired) != n_elements:
        raise InputError(
            f"There are {len(fired)} transmits of {n_elements} elements, and only a square table "
            "of delays can be transposed."
        )
    delays, weights = np.array([t.delays for t in fired]), np.array([t.weights for t in fired])
    if (weights == weights[0]).all():  # One row for all is no table.
        weights = weights.T
    turned = map(Transmit, delays.T, weights.T, (t.code for t in fired))
    return dataclasses.replace(setup, transmits=tuple(turned))


def on_clock(setup: Setup, time_zero: Literal["first_element", "center"]) -> Setup:
    """Return the set-up with each transmit's delays counted from that moment."""
    zero = _first_firing if time_zero == "first_element" else _passing_the_centre
    moved = (
        Transmit(t.delays - zero(setup, index), t.weights, t.code)
        for index, t in enumerate(setup.transmits)
    )
    return dataclasses.replace(setup, transmits=tuple(moved))


def _first_firing(setup: Setup, index: int) -> float:
    transmit = setup.transmits[index]
    return float(transmit.delays[(transmit.weights != 0) & setup.probe.active].min())


def _passing_the_centre(setup: Setup, index: int) -> float:
    transmit, probe = setup.transmits[index], setup.probe
    table = np.arange(probe.n_elements).reshape(probe.n_y, probe.n_x)
    middle = table[tuple(slice((n - 1) // 2, n // 2 + 1) for n in table.shape)]
    firing = transmit.weights != 0
    if firing[middle].all() or not np.ptp(transmit.delays[firing]):
        return float(transmit.delays[middle if firing[middle].all() else firing].mean())
    if (source := source_of(setup, index)) is None:
        raise InputError(
            f"Transmit {index} has no single front and leaves the middle elements out, so it never "
            "passes the array's centre. Give its delays on the clock of the samples."
        )
    late = transmit.delays - front_paths(probe.positions, *source) / setup.sound_speed
    return float(late[firing].mean())

"""Transmits: what the hardware does on one firing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from axicon._errors import InputError
from axicon._probe import Probe
from axicon._quantities import SOUND_SPEED, TIME, vector


@dataclass(frozen=True, init=False, eq=False)
class Transmit:
    """One firing: a delay and a weight for each element.

    Parameters
    ----------
    delays
        When each element fires, in s, shaped (element,).
    weights
        Each element's amplitude, shaped (element,). The default is ones; zero is off.
    """

    delays: NDArray[np.float64]
    weights: NDArray[np.float64]

    def __init__(self, delays: ArrayLike, weights: ArrayLike | None = None) -> None:
        delays = vector("delays", delays)
        weights = vector("weights", np.ones(delays.size) if weights is None else weights)
        TIME.check("The largest delay", delays[np.argmax(np.abs(delays))])
        if weights.size != delays.size:
            raise InputError(
                f"A transmit has {delays.size} delays but {weights.size} weights. "
                "Give one of each for every element."
            )
        if not weights.any():
            raise InputError("All of a transmit's weights are zero, so no element fires.")
        object.__setattr__(self, "delays", delays)
        object.__setattr__(self, "weights", weights)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Transmit)
            and np.array_equal(self.delays, other.delays)
            and np.array_equal(self.weights, other.weights)
        )

    def __hash__(self) -> int:
        return hash((tuple(self.delays), tuple(self.weights)))


def plane_waves(
    probe: Probe, angles: ArrayLike, sound_speed: float = 1540.0
) -> tuple[Transmit, ...]:
    """Return one steered plane wave for each angle, each with a smallest delay of 0.

    Parameters
    ----------
    probe
        The array that sends them.
    angles
        Steering angles in radians. A positive angle steers toward +x.
    sound_speed
        The speed, in m/s, that the delays are made for.
    """
    angles = vector("angles", angles)
    sound_speed = SOUND_SPEED.check("sound_speed", sound_speed)
    widest = angles[np.argmax(np.abs(angles))]
    if abs(widest) >= np.pi / 2:
        raise InputError(
            f"A steering angle of {widest:g} rad is 90° or more. "
            "Was it typed in degrees? Give it in radians."
        )
    x, _, z = probe.positions.T
    paths = np.outer(np.sin(angles), x) + np.outer(np.cos(angles), z)
    return tuple(Transmit((path - path.min()) / sound_speed) for path in paths)

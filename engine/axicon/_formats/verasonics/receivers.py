"""`Receive`: which elements listen, from when, and how they are sampled."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from axicon._errors import FileError
from axicon._formats.matlab.tree import Struct
from axicon._formats.verasonics.sampling import Sampling
from axicon._formats.verasonics.transducer import Transducer


@dataclass(frozen=True, eq=False)
class Receiver:
    """What receives that listen alike share.

    Attributes
    ----------
    wires
        Each element's column, or -1 if it does not listen.
    gain
        The largest `Apod`, which is negative where a sum subtracts.
    start
        When sampling begins, in s from the start of the event.
    """

    wires: NDArray[np.intp]
    gain: float
    start: float


class Receivers:
    """A workspace's receives, each read when it is first asked for. Indices count from 0."""

    def __init__(self, receive: Struct, trans: Transducer, n_channels: int, name: str) -> None:
        self._receive, self._trans, self._n_channels, self._name = receive, trans, n_channels, name
        self._alike: dict[object, Receiver] = {}
        self.sampling = functools.cache(
            lambda entry: Sampling.read(receive, entry, trans.frequency)
        )
        self.receiver = functools.cache(self._read)

    def listening_time(self, entry: int) -> float:
        """Return when a receive ends, in s from the start of its event."""
        if depth := self._receive.number("endDepth", entry):
            return 2 * depth / self._trans.frequency
        first, last = (self._receive.number(n, entry) or 0 for n in ("startSample", "endSample"))
        return self._start(entry) + self.sampling(entry).duration(last - first + 1)

    def _start(self, entry: int) -> float:
        """The hardware waits for a round trip to `startDepth`, even if nothing was sent."""
        return 2 * (self._receive.number("startDepth", entry) or 0.0) / self._trans.frequency

    def _read(self, entry: int) -> Receiver:
        weights = self._receive.numbers("Apod", entry)
        aperture, start = self._receive.number("aperture", entry), self._start(entry)
        key = None if weights is None else weights.tobytes(), aperture, start
        if key not in self._alike:
            channels = self._trans.channels(aperture, self._n_channels)
            if channels.max() >= self._n_channels:
                raise FileError(
                    f"In {self._name}, the probe reaches channel {channels.max() + 1}, and RcvData "
                    f"has {self._n_channels} columns."
                )
            live = self._trans.live(weights, aperture)
            gain = float(live[np.abs(live).argmax()])
            self._alike[key] = Receiver(np.where(live, channels, -1), gain, start)
        return self._alike[key]

"""What a station asks of a scanner."""

import contextlib
import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon import AxiconError, InputError, Setup
from axicon_client._messages import Coding, Sequence
from axicon_station._sweep import Sweep


@dataclass(frozen=True, eq=False)
class Echoes:
    """One frame of channel data, or one ensemble.

    Attributes
    ----------
    samples
        Shaped (transmit, element, sample), with a first axis of frames for an ensemble. They must
        stay unchanged until the next `read`.
    number
        Counts every frame or ensemble that the scanner took, read or not, and never falls.
    arrival
        When they came, on the clock of `time.monotonic`.
    times
        For an ensemble, when each frame began, in s on the scanner's own clock. Speeds are only as
        true as these.
    """

    samples: NDArray[Any]
    number: int
    arrival: float
    times: NDArray[np.float64] | None = None


class Driver(ABC):
    """A scanner. Register a subclass under the entry-point group `axicon.drivers`.

    Its options are its constructor's keywords. The constructor should check them and return
    quickly; slow work belongs in `start`. One thread makes every call.

    Attributes
    ----------
    name
        What viewers call the scanner.
    n_samples
        Samples in each channel's record. `start` may change it.
    default_sweep, widest_sweep
        What it starts with, and the most angles, the widest span and the longest ensemble that it
        takes.
    schemes, codings
        Those that it can fire. `Sweep.transmits` gives their delays, weights and codes.
    default_depth
        The depth, in m, that the image starts with. None is the whole record.
    assumptions
        What viewers should know about the echoes, as sentences.
    """

    name: str
    n_samples: int
    default_sweep: Sweep
    widest_sweep: Sweep
    schemes: tuple[Sequence, ...] = ("plane",)
    codings: tuple[Coding, ...] = ("plain",)
    default_depth: float | None = None
    assumptions: tuple[str, ...] = ()

    @abstractmethod
    def start(self, sweep: Sweep) -> Setup:
        """Begin or change a scan, and return its set-up. Raise `InputError` to refuse it."""

    @abstractmethod
    def read(self) -> Echoes:
        """Return the oldest unread frame that the scanner still holds, or wait for the next."""

    @abstractmethod
    def stop(self) -> None:
        """Stop transmitting. `start` may follow. It is called at any exit too, even a fault."""


def open_driver(name: str, options: Mapping[str, Any]) -> Driver:
    """Construct the driver that is registered as `name`."""
    registered = entry_points(group="axicon.drivers")
    if name not in registered.names:
        raise InputError(
            f"There is no driver {name!r}, only {', '.join(sorted(registered.names))}."
        )
    with explained(f"The {name} driver cannot be loaded"):
        factory: type[Driver] = registered[name].load()
    try:
        inspect.signature(factory).bind(**options)
    except TypeError as error:
        raise InputError(f"The options do not suit the {name} driver: {error}.") from None
    with explained(f"The {name} driver cannot open its scanner"):
        return factory(**options)


@contextlib.contextmanager
def explained(what: str) -> Iterator[None]:
    """Turn whatever a lab's driver raises into an error with a message."""
    try:
        yield
    except AxiconError:
        raise
    except Exception as error:
        raise AxiconError(f"{what}: {error!r}") from error

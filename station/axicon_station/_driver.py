"""What a station asks of a scanner."""

import contextlib
import dataclasses
import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon import AxiconError, InputError, Probe, Setup, Transmit
from axicon._clock import monotonic
from axicon_client._sequence import Capabilities, Sweep
from axicon_station._program import Program
from axicon_station._transmits import transmits_of

READ_WITHIN = 0.2
"""How long `Driver.read` may wait for a pass, in s."""


class ScannerLostError(AxiconError):
    """The scanner has gone away, and may come back. The station stops it, and calls `open`."""


@dataclass(frozen=True, eq=False)
class Echoes:
    """The channel data of one pass.

    Attributes
    ----------
    samples
        Shaped (firing, element, sample). They must stay unchanged until the next `read`.
    number
        Counts every pass that the scanner took, read or not, and never falls.
    arrival
        When they came, on the clock of `time.monotonic`. The default is now.
    time
        When the pass began, in s on the scanner's own clock, which never goes back. Without it,
        `arrival` is used, or the end of the pass before if that is later. If the program does not
        tell when each of its frames began, give all their times.
    ecg
        The trace since the last pass: rows of a time on the same clock and a voltage, in V.
    """

    samples: NDArray[Any]
    number: int
    arrival: float = field(default_factory=monotonic)
    time: float | NDArray[np.float64] | None = None
    ecg: NDArray[np.float64] | None = None


class Driver(ABC):
    """A scanner. Register a subclass under the entry-point group `axicon.drivers`.

    Its options are its constructor's keywords. The constructor should check them and return
    quickly. One thread calls `open`, then `load`, `start`, `read` and `stop`, in that order and
    again. The attributes but `name` need only be there once `open` has returned.

    Attributes
    ----------
    name
        What viewers call the scanner.
    probe, capabilities
        Nothing past these is loaded.
    default_sweep
        What it starts with. It gives a value for each range of `capabilities`, except that the
        time-gain may be left to the scanner, and it gives a `record_depth`.
    sound_speed, focus
        The speed that delays are made for, in m/s, and a focused beam's distance, in m.
    default_depth
        The depth, in m, that the image starts with. None is the whole record.
    simulated
        True if no sound leaves a probe. It then scans with nobody in control.
    assumptions
        What viewers should know about the echoes, as sentences.
    """

    name: str
    probe: Probe
    capabilities: Capabilities
    default_sweep: Sweep
    sound_speed: float = 1540.0
    focus: float = 0.05
    default_depth: float | None = None
    simulated: bool = False
    assumptions: tuple[str, ...] = ()
    # The `processing` of echoes that come from a file or a workspace.
    _needs: tuple[tuple[str, str], ...] = ()

    def open(self) -> None:  # noqa: B027
        """Reach the hardware. Raise `ScannerLostError` to say why not, and be called again."""

    def sampling_frequency(self, sweep: Sweep) -> float:
        """Return the rate at which a sweep's echoes would be sampled, in Hz."""
        return 4 * self.probe.center_frequency

    def plan(self, sweep: Sweep) -> Program:
        """Spell out a sweep, or raise `InputError`. Any thread calls it: it touches no hardware."""
        assert sweep.record_depth, "a driver's default sweep gives a record_depth"
        rate, probe = self.sampling_frequency(sweep), self.probe
        probe = dataclasses.replace(
            probe, center_frequency=sweep.frequency or probe.center_frequency
        )
        firings, layout = list[Transmit](), []
        for part in sweep.parts:
            frame = [*map(self._rounded, transmits_of(part, probe, self.sound_speed, self.focus))]
            firings += frame * part.ensemble
            layout.append((len(frame), part.ensemble))
        setup = Setup(
            probe,
            firings,
            sampling_frequency=rate,
            sound_speed=self.sound_speed,
            pulse_interval=sweep.pulse_interval,
        )
        n_samples = round(2 * sweep.record_depth / self.sound_speed * rate)
        return Program(sweep, setup, n_samples, tuple(layout))

    @abstractmethod
    def load(self, program: Program) -> Program:
        """Make the stopped scanner ready, and fire nothing. Raise `InputError` to refuse.

        Return the program, corrected by whatever the hardware says, such as its `start_time`.
        """

    @abstractmethod
    def start(self) -> None:
        """Turn the high voltage on, and fire what was loaded."""

    @abstractmethod
    def read(self) -> Echoes | None:
        """Return the oldest unread pass that the scanner holds, or None if none comes in 0.2 s."""

    @abstractmethod
    def stop(self) -> None:
        """Stop transmitting, and turn the high voltage off.

        It is called at any time: twice, after a fault, and from another thread if a call hangs.
        """

    def check(self) -> None:  # noqa: B027
        """Raise if the stopped scanner has been lost. It is called several times a second."""

    def close(self) -> None:  # noqa: B027
        """Let go of the stopped scanner, for good."""

    def _rounded(self, transmit: Transmit) -> Transmit:
        if not (step := self.capabilities.delay_step):
            return transmit
        return Transmit(step * np.rint(transmit.delays / step), transmit.weights, transmit.code)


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
